"""Seeded synthetic portfolios of any size. No figure in them describes a real plant."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from .._errors import MrvError
from .plants import Plants, market

_PLANTS_AT_A_TIME = 5000  # bounds memory, whatever the size of the portfolio


def generate(
    folder: Path, plants: int, years: int, seed: int, *, in_folders: bool, has_periods: bool = True
) -> tuple[int, int]:
    """Writes the portfolio, and gives its count of files and of rows."""
    if folder.exists() and any(folder.iterdir()):
        raise MrvError(f"{folder} is not empty. Synthetic records must never mix with real ones.")
    folder.mkdir(parents=True, exist_ok=True)
    written, row_count = set[Path](), 0
    batches = (
        Plants(range(start, min(plants, start + _PLANTS_AT_A_TIME)), years, seed).tables(
            has_periods
        )
        for start in range(0, plants, _PLANTS_AT_A_TIME)
    )
    for tables in (market(years), *batches):
        for name, rows in tables:
            row_count += rows.height
            for path, part in _files(folder, name, rows, in_folders):
                with path.open("ab") as file:
                    part.write_csv(file, include_header=path not in written)
                written.add(path)
    return len(written), row_count


def _files(
    folder: Path, name: str, rows: pl.DataFrame, in_folders: bool
) -> Iterator[tuple[Path, pl.DataFrame]]:
    if not in_folders or "period" not in rows or "plant_id" not in rows:
        yield folder / f"{name}.csv", rows
        return
    keys = [key for key in ("plant_id", "feedstock", "year") if key in rows or key == "year"]
    dated = rows.with_columns(year=pl.col("period").str.head(4))
    for values, part in dated.partition_by(keys, as_dict=True, include_key=False).items():
        place = folder.joinpath(
            *(f"{key}={value}" for key, value in zip(keys, values, strict=True))
        )
        place.mkdir(parents=True, exist_ok=True)
        yield place / f"{name}.csv", part
