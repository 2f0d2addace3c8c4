"""The floor: Polars reads the files, and does nothing else.  Usage: floor.py INPUT"""

import sys
from collections import defaultdict
from pathlib import Path

import polars as pl

paths = defaultdict(list)
for path in Path(sys.argv[1]).rglob("*.csv"):
    paths[path.name].append(path)
frames = [
    # A few small files are too little to infer types from, so those stay text.
    pl.scan_csv(files, infer_schema=False).collect() if files[1:] else pl.read_csv(files[0])
    for files in paths.values()
]
