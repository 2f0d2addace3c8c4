"""Brightway's multifunctional allocates processes by price.  Usage: brightway.py IN.json OUT.json

IN is a list of processes, each a list of [quantity, price] with the main product first. OUT has
their main products' factors, and the seconds that allocation took, without the imports.
"""

import json
import os
import sys
import tempfile
import time
from pathlib import Path


def activities(processes):
    data = {("bench", "co2"): {"type": "emission", "name": "co2", "unit": "t"}}
    for number, products in enumerate(processes):
        outputs = [
            {
                "functional": True,
                "type": "production",
                "name": f"{number}/{at}",
                "unit": "t",
                "amount": quantity,
                "properties": {"price": price},
            }
            for at, (quantity, price) in enumerate(products)
        ]
        emission = {"type": "biosphere", "input": ("bench", "co2"), "amount": 1}
        data["bench", str(number)] = {
            "name": str(number),
            "type": "multifunctional",
            "exchanges": [*outputs, emission],
        }
    return data


def main(source, target):
    import bw2data
    import multifunctional

    processes = json.loads(Path(source).read_text())
    bw2data.projects.set_current("bench")
    database = multifunctional.MultifunctionalDatabase("bench")
    database.register(default_allocation="price")
    start = time.perf_counter()
    database.write(activities(processes))
    seconds = time.perf_counter() - start
    factors = {
        exchange["name"]: exchange["mf_allocation_factor"]
        for number in range(len(processes))
        for exchange in database.get(str(number)).production()
    }
    mains = [factors[f"{number}/0"] for number in range(len(processes))]
    Path(target).write_text(json.dumps({"seconds": seconds, "factors": mains}))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["BRIGHTWAY2_DIR"] = home  # read on import
        main(*sys.argv[1:])
