"""Default values, from the cited data files beside this one, with the operator's overrides."""

from functools import cache
from importlib.resources import files

import polars as pl

from ..frames import map_words

IS_THRESHOLD = pl.col("name").cast(pl.String).str.starts_with("review_")
GRADES = {
    "A": "read in the official text",
    "B": "read in a third party's copy or implementation",
    "C": "unconfirmed",
    "operator": "stated by the operator",
}


@cache
def shipped_defaults() -> pl.DataFrame:
    """Returns the defaults that come with the program: name, value, unit, source and grade."""
    tables = sorted(
        (file for file in files(__name__).iterdir() if file.name.endswith(".csv")), key=str
    )
    return pl.concat(
        pl.read_csv(table.read_bytes(), schema_overrides={"value": pl.Float64}) for table in tables
    )


def method_defaults() -> pl.DataFrame:
    """Returns the defaults that equations use, without the review's thresholds."""
    return shipped_defaults().filter(~IS_THRESHOLD)


@cache
def default_keys(name: str) -> list[str]:
    """Returns the keys of a table of defaults: `cultivation_ef` gives palm, cassava and so on."""
    names = shipped_defaults()["name"]
    return names.filter(names.str.starts_with(f"{name}.")).str.slice(len(name) + 1).to_list()


class Defaults:
    """The values in force for one run. A project's override comes before one for all projects."""

    def __init__(self, overrides: pl.DataFrame | None = None) -> None:
        self.table = shipped_defaults().with_columns(project_id=pl.lit(None, pl.String))
        self._by_project: dict[str, dict[str, float]] = {}
        if overrides is not None:
            stated = overrides.select(
                pl.col("name", "source", "project_id").cast(pl.String),
                "value",
                grade=pl.lit("operator"),
            )
            of_projects = stated.drop_nulls("project_id").join(
                shipped_defaults().select("name", "unit"), on="name"
            )
            general = self.table.update(stated.filter(pl.col("project_id").is_null()), on="name")
            self.table = pl.concat([general, of_projects], how="diagonal")
            for (name,), rows in of_projects.group_by("name"):
                self._by_project[name] = dict(rows.select("project_id", "value").iter_rows())
        general = self.table.filter(pl.col("project_id").is_null())
        self._values: dict[str, float] = dict(general.select("name", "value").iter_rows())

    def __getitem__(self, name: str) -> pl.Expr:
        """Returns the value for each row's project."""
        general = pl.lit(self._values[name], pl.Float64)
        if name not in self._by_project:
            return general
        return map_words("project_id", self._by_project[name], pl.Float64).fill_null(general)

    def lowest(self, name: str) -> float:
        """Returns the lowest value that any project has."""
        return min([self._values[name], *self._by_project.get(name, {}).values()])

    def by(self, name: str, key: pl.Expr | str) -> pl.Expr:
        """Returns each row's value from a table of defaults; null if the table lacks its key."""
        key = pl.col(key) if isinstance(key, str) else key
        entries = default_keys(name)
        project_overrides = (
            pl.when(key == entry).then(self[f"{name}.{entry}"])
            for entry in entries
            if f"{name}.{entry}" in self._by_project
        )
        values = {entry: self._values[f"{name}.{entry}"] for entry in entries}
        return pl.coalesce(*project_overrides, map_words(key, values, pl.Float64))
