"""Writes seeded synthetic portfolios of any size. No figure in them describes a real plant."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from .._model.errors import MrvError
from .draws import Draws
from .market import market_tables
from .monitoring import monitoring_tables
from .plants import draw_output, draw_plants, with_feedstocks
from .register import issuance_tables, register_tables

_PLANTS_AT_A_TIME = 5000  # bounds memory, whatever the size of the portfolio


def generate(
    folder: Path, plants: int, years: int, seed: int, *, in_folders: bool, has_periods: bool = True
) -> tuple[int, int]:
    """Writes a portfolio of so many plants and years. Returns its counts of files and of rows."""
    if folder.exists() and any(folder.iterdir()):
        raise MrvError(f"{folder} is not empty. Synthetic records must never mix with real ones.")
    folder.mkdir(parents=True, exist_ok=True)
    written: set[Path] = set()
    row_count = 0
    for name, rows in _tables(plants, years, seed, has_periods):
        row_count += rows.height
        for subfolder, file_rows in _split_by_folder(rows) if in_folders else [(Path(), rows)]:
            path = folder / subfolder / f"{name}.csv"
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("ab") as file:
                file_rows.write_csv(file, include_header=path not in written)
            written.add(path)
    return len(written), row_count


def _tables(
    plant_count: int, year_count: int, seed: int, has_periods: bool
) -> Iterator[tuple[str, pl.DataFrame]]:
    """Yields each table's name and rows. In a large portfolio a table comes in several pieces."""
    yield from market_tables(year_count).items()
    for start in range(0, plant_count, _PLANTS_AT_A_TIME):
        draws = Draws(seed)
        plants = draw_plants(range(start, min(plant_count, start + _PLANTS_AT_A_TIME)), draws)
        feedstocks = with_feedstocks(plants)
        yield from register_tables(plants, feedstocks, year_count).items()
        yield from monitoring_tables(draw_output(feedstocks, year_count, draws), draws)
        if has_periods:
            yield from issuance_tables(plants, year_count).items()


def _split_by_folder(rows: pl.DataFrame) -> Iterator[tuple[Path, pl.DataFrame]]:
    """Yields a plant's dated rows by folder, such as `plant_id=…/year=2021`; others whole."""
    if "period" not in rows or "plant_id" not in rows:
        yield Path(), rows
        return
    rows = rows.with_columns(year=pl.col("period").str.head(len("2021")))
    keys = [key for key in ("plant_id", "feedstock", "year") if key in rows]
    for values, folder_rows in rows.partition_by(keys, as_dict=True, include_key=False).items():
        names = [f"{key}={value}" for key, value in zip(keys, values, strict=True)]
        yield Path(*names), folder_rows
