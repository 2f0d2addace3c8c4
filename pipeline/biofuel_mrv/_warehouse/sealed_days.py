"""Notes the days that a seal has rows for, so that later nights can tell when any are gone."""

import polars as pl

from .._model import stretches
from .._model.contracts import conform
from .._model.crediting import FIRST_DAY, LAST_DAY
from .._model.expressions import period_days
from .._model.memory import SEALED_DAYS
from .._model.tables.inputs import MONITORING_NAMES
from .transfer import Connection, insert

_SERIES = [name for name in SEALED_DAYS.columns if name not in stretches.DAYS]
_COLUMNS = {
    **dict.fromkeys(MONITORING_NAMES, ("project_id", "plant_id", "period")),
    "products": ("project_id", "plant_id", "period", "product", "price"),
    "prices": ("project_id", "period", "product"),
    "projects": ("project_id", "price_basis"),
}


def note_sealed_days(connection: Connection, run_id: int) -> None:
    """Adds to `_store.sealed_days` the days of all that one run sealed."""
    batches = connection.execute(
        """SELECT list(name), list(parquet) FROM _store.sealed WHERE run_id = ? AND name IN ?
           GROUP BY project_ids""",
        [run_id, list(_COLUMNS)],
    )
    for names, files in batches.fetchall():
        tables = {
            name: pl.read_parquet(file, columns=list(_COLUMNS[name])).unique()
            for name, file in zip(names, files, strict=True)
        }
        days = [
            _with_days(tables[name]).with_columns(table_name=pl.lit(name))
            for name in MONITORING_NAMES
            if name in tables
        ]
        if tables.keys() >= {"prices", "products", "projects"}:
            days.append(_days_of_prices_in_use(tables).with_columns(table_name=pl.lit("prices")))
        rows = pl.concat([conform(None, SEALED_DAYS), *map(_as_sealed_days, days)])
        merged = stretches.merged(rows, _SERIES).with_columns(run_id=run_id)
        insert(connection, "_store.sealed_days", merged.cast({pl.Categorical: pl.String}))


def _with_days(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.hstack(period_days(rows["period"], *stretches.DAYS))


def _as_sealed_days(rows: pl.DataFrame) -> pl.DataFrame:
    if "plant_id" in rows:  # a plant's table is judged as a whole
        rows = rows.drop("product", strict=False)
    return conform(rows.with_columns(is_daily=FIRST_DAY == LAST_DAY), SEALED_DAYS)


def _days_of_prices_in_use(tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """Returns the days of the quotes for each year in which a project takes a listed price."""
    is_ex_ante = pl.col("price_basis") == "ex_ante"
    users = (
        stretches.by_year(_with_days(tables["products"]))
        .join(tables["projects"], on="project_id")
        .filter(is_ex_ante | pl.col("price").is_null())
        .select("project_id", "product", "year", is_fixed=is_ex_ante)
        .unique()
    )
    quotes = _with_days(tables["prices"]).with_columns(is_fixed=pl.col("period").is_null())
    key, owner = ["product", "is_fixed"], pl.col("project_id")
    own = users.join(quotes, on=["project_id", *key]).with_columns(is_own_list=True)
    general = users.join(quotes.filter(owner.is_null()).drop("project_id"), on=key)
    # A fixed quote has no days, and so is clipped to the whole year.
    year_start, year_end = pl.date("year", 1, 1), pl.date("year", 12, 31)
    own, general = (stretches.clipped(rows, year_start, year_end) for rows in (own, general))
    general = general.join(own, on=["project_id", "product", "year"], how="anti")
    return pl.concat([own, general.with_columns(is_own_list=False)], how="diagonal")
