"""Notes the days that a seal has rows for, so that later nights can tell when any are gone."""

import polars as pl

from .._model import stretches
from .._model.contracts import conform
from .._model.crediting import FIRST_DAY, LAST_DAY, years_touched
from .._model.expressions import period_days
from .._model.list_users import list_users
from .._model.memory import SEALED_DAYS
from .._model.tables.inputs import MONITORING_NAMES
from .._model.tables.register import LISTED_BY, MARKET_LISTS
from .transfer import Connection, insert

_SERIES = [name for name in SEALED_DAYS.columns if name not in stretches.DAYS]
_COLUMNS = {
    **dict.fromkeys(MONITORING_NAMES, ("project_id", "plant_id", "period")),
    "products": (
        *("project_id", "plant_id", "period", "process", "product"),
        *("role", "fate", "price", "currency"),
    ),
    "prices": ("project_id", "period", "product", "currency"),
    "exchange_rates": ("project_id", "period", "currency"),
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
        days += [
            _days_of_list_in_use(name, tables).with_columns(table_name=pl.lit(name))
            for name in MARKET_LISTS
            if tables.keys() >= {name, "products", "projects"}
        ]
        rows = pl.concat([conform(None, SEALED_DAYS), *map(_as_sealed_days, days)])
        merged = stretches.merged(rows, _SERIES).with_columns(run_id=run_id)
        insert(connection, "_store.sealed_days", merged.cast({pl.Categorical: pl.String}))


def _with_days(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.hstack(period_days(rows["period"], *stretches.DAYS))


def _as_sealed_days(rows: pl.DataFrame) -> pl.DataFrame:
    if "plant_id" in rows:  # a plant's table is judged as a whole
        rows = rows.drop("product", strict=False)
    return conform(rows.with_columns(is_daily=FIRST_DAY == LAST_DAY), SEALED_DAYS)


def _days_of_list_in_use(table: str, tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """Returns the days of the list's rows, for each year in which a project takes from them.

    An exchange rate's currency is given as its `product`.
    """
    products = stretches.by_year(_with_days(tables["products"]))
    prices = _with_days(tables.get("prices", tables["products"].clear()))
    prices = prices.with_columns(years_touched()).explode("year")
    users = list_users(table, products, prices, tables["projects"])
    users = users.with_columns(product=LISTED_BY[table])
    quotes = _with_days(tables[table]).with_columns(
        product=LISTED_BY[table], is_fixed=pl.col("period").is_null()
    )
    key, owner = ["product", "is_fixed"], pl.col("project_id")
    own = users.join(quotes, on=["project_id", *key]).with_columns(is_own_list=True)
    general = users.join(quotes.filter(owner.is_null()).drop("project_id"), on=key)
    # A fixed quote has no days, and so is clipped to the whole year.
    year_start, year_end = pl.date("year", 1, 1), pl.date("year", 12, 31)
    own, general = (stretches.clipped(rows, year_start, year_end) for rows in (own, general))
    general = general.join(own, on=["project_id", "product", "year"], how="anti")
    return pl.concat([own, general.with_columns(is_own_list=False)], how="diagonal")
