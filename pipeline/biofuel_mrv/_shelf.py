"""Keeps tables between the stages: in memory, or on disk and in batches if they are large."""

import math
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping
from itertools import count
from pathlib import Path

import polars as pl

from ._frames import constants
from ._tables.inputs import Records, of_projects

MOST_ROWS_IN_MEMORY = 7_000_000
ROWS_PER_BATCH = 4_000_000

Kept = Callable[[], pl.DataFrame]  # gives a frame back
Change = Callable[[pl.DataFrame], pl.DataFrame]


class Shelf:
    """Its files lie in a folder of their own under `scratch`, or in the system's."""

    def __init__(self, scratch: Path | None = None) -> None:
        self.rows_read = 0
        self._scratch, self._numbers = scratch, count()
        self._folder: Path | None = None

    def count(self, rows: int) -> None:
        self.rows_read += rows
        if self.rows_read > MOST_ROWS_IN_MEMORY and not self._folder:
            self._folder = Path(tempfile.mkdtemp(prefix="biofuel-mrv-", dir=self._scratch))
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)

    @property
    def batches(self) -> int:
        return math.ceil(self.rows_read / ROWS_PER_BATCH) if self._folder else 1

    def keep(self, rows: pl.DataFrame) -> Kept:
        if self._folder and not rows.is_empty():
            return _OnDisk(rows, self._folder / f"{next(self._numbers)}.arrow", self)
        return _held(rows)


def _held(rows: pl.DataFrame) -> Kept:
    return lambda: rows


class _OnDisk:
    """The file lasts as long as this does."""

    def __init__(self, rows: pl.DataFrame, path: Path, shelf: Shelf) -> None:
        self._path, self._shelf = path, shelf
        # Texts are written as their codes, which keep their meaning while any such column lives.
        self._blank = pl.DataFrame(schema=rows.schema)
        self._constants = constants(rows.drop(rows.columns[0]))
        weakref.finalize(self, path.unlink, missing_ok=True)
        varied = rows.drop(self._constants).with_columns(pl.col(pl.Categorical).to_physical())
        with path.open("wb") as file:
            varied.write_ipc(file)

    def __call__(self) -> pl.DataFrame:
        rows = pl.read_ipc(self._path.read_bytes())
        return rows.select(
            pl.lit(self._constants[name], dtype).alias(name) if name in self._constants
            else pl.col(name).cat.to(dtype) if dtype == pl.Categorical
            else pl.col(name)
            for name, dtype in self._blank.schema.items()
        )  # fmt: skip


class Batched(Mapping[str, pl.DataFrame]):
    """Tables by name. Each is one frame, or has one for each batch of projects.

    Looking a table up loads the whole of it, so a long one is better taken `reduced`.
    """

    def __init__(self, shelf: Shelf, frames: dict[str, list[Kept]]) -> None:
        self.shelf, self._frames = shelf, frames
        self.count = max(map(len, frames.values()))

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.reduced(name, lambda rows: rows)

    def __iter__(self) -> Iterator[str]:
        return iter(self._frames)

    def __len__(self) -> int:
        return len(self._frames)

    def frames(self, name: str) -> Iterator[pl.DataFrame]:
        return (load() for load in self._frames[name])

    def reduced(self, name: str, reduce: Change) -> pl.DataFrame:
        """All that `reduce` makes of each of a table's frames."""
        return pl.concat(map(reduce, self.frames(name)))

    def columns(self, name: str, *columns: str) -> pl.DataFrame:
        return self.reduced(name, lambda rows: rows.select(columns))

    def matching(self, name: str, other: pl.DataFrame, on: str) -> pl.DataFrame:
        return self.reduced(name, lambda rows: rows.join(other, on=on, how="semi"))

    def of_projects(self, project_ids: pl.Series) -> Records:
        return {x: self.reduced(x, lambda rows: of_projects(rows, project_ids)) for x in self}

    def batch(self, number: int) -> dict[str, pl.DataFrame]:
        """Its frames, with the whole of each table that has only one."""
        return {name: kept[number % len(kept)]() for name, kept in self._frames.items()}

    def changed(self, name: str, change: Change) -> "Batched":
        kept = []
        for load in self._frames[name]:
            after = change(before := load())
            kept.append(load if after is before else self._like(name, after))
        return Batched(self.shelf, self._frames | {name: kept})

    def extended(self, name: str, rows: pl.DataFrame) -> "Batched":
        return Batched(self.shelf, self._frames | {name: [*self._frames[name], _held(rows)]})

    def having(self, tables: Mapping[str, pl.DataFrame]) -> "Batched":
        """With these as well, or in place of its own."""
        return Batched(self.shelf, self._frames | in_memory(tables))

    def _like(self, name: str, rows: pl.DataFrame) -> Kept:
        return self.shelf.keep(rows) if self._frames[name][1:] else _held(rows)


def in_memory(tables: Mapping[str, pl.DataFrame]) -> dict[str, list[Kept]]:
    return {name: [_held(rows)] for name, rows in tables.items()}
