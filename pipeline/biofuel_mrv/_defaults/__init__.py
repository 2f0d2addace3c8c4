"""Default values, from the cited data files beside this one, with the operator's overrides."""

from functools import cache
from importlib.resources import files

import polars as pl

from .._frames import translate

GRADES = {
    "A": "read in the official text",
    "B": "read in a third party's copy or implementation",
    "C": "unconfirmed",
    "operator": "stated by the operator",
}


@cache
def shipped() -> pl.DataFrame:
    """name, value, unit, source and grade."""
    tables = sorted((f for f in files(__name__).iterdir() if f.name.endswith(".csv")), key=str)
    return pl.concat(
        pl.read_csv(table.read_bytes(), schema_overrides={"value": pl.Float64}) for table in tables
    )


def family(name: str) -> list[str]:
    """The keys of a table of defaults: `cultivation_ef` gives palm, cassava and so on."""
    names = shipped()["name"]
    return names.filter(names.str.starts_with(f"{name}.")).str.slice(len(name) + 1).to_list()


class Defaults:
    """The values in force for one run."""

    def __init__(self, overrides: pl.DataFrame | None = None) -> None:
        self.table = shipped()
        if overrides is not None:
            stated = overrides.select(
                pl.col("name", "source").cast(pl.String), "value", grade=pl.lit("operator")
            )
            self.table = self.table.update(stated, on="name")
        self._values: dict[str, float] = dict(self.table.select("name", "value").iter_rows())

    def __getitem__(self, name: str) -> float:
        return self._values[name]

    def by(self, name: str, key: pl.Expr | str) -> pl.Expr:
        """Each row's value from a table of defaults; null where the table lacks its key."""
        values = {each: self[f"{name}.{each}"] for each in family(name)}
        return translate(key, values, pl.Float64)
