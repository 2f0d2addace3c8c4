"""Says which kind of biofuel a `products` row for the whole plant belongs to.

Such a row is split among the feedstocks of that kind, by the biofuel that each of them made.
"""

import polars as pl

from .frames import left_join, map_distinct
from .vocabulary import spellings, squash

IS_FOR_WHOLE_PLANT = pl.col("feedstock").is_null() & (pl.col("process") == "biofuel_plant")


def with_kind_of_biofuel(rows: pl.DataFrame, feedstocks: pl.DataFrame) -> pl.DataFrame:
    """Returns products rows for the whole plant with their `biofuel`; null where it is unknown.

    It is the only kind that the plant makes. Failing that, it is the kind that the product's name
    shows, or else that of the only main product that is weighed for the whole plant.
    """
    kinds = feedstocks.group_by("plant_id").agg(of_plant=_if_only_one("biofuel"))
    rows = left_join(rows, kinds, "plant_id")
    rows = rows.with_columns(of_name=map_distinct(rows["product"], _kinds_by_name))
    of_mains = rows.filter(role="main").group_by("plant_id").agg(of_main=_if_only_one("of_name"))
    sources = ["of_plant", "of_name", "of_main"]
    rows = left_join(rows, of_mains, "plant_id")
    return rows.with_columns(biofuel=pl.coalesce(sources)).drop(sources)


def _if_only_one(column: str) -> pl.Expr:
    return pl.when(pl.col(column).n_unique() == 1).then(pl.col(column).first())


def _kinds_by_name(products: pl.Series) -> pl.Series:
    kinds = spellings("biofuel_of_product")
    return pl.Series([kinds.get(name) for name in usual_names(products)], dtype=pl.Categorical)


def usual_names(products: pl.Series) -> pl.Series:
    """Returns names that are equal for the same product, such as glycerol and glycerine."""
    known = spellings("known_product")
    return pl.Series([known.get(squash(name), squash(name)) for name in products], dtype=pl.String)
