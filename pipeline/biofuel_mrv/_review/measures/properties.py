"""A measure's declared properties, as expressions on frames that have a `measure` column."""

import polars as pl
from polars._typing import PolarsDataType

from ..._model.frames import map_words
from . import MEASURES

MEASURE_NAMES = pl.Enum([measure.name for measure in MEASURES])


def is_measure(*names: str) -> pl.Expr:
    return pl.col("measure").is_in(names)


def measure_property(name: str, dtype: PolarsDataType = pl.Categorical) -> pl.Expr:
    """Returns the attribute of that name of each row's `Measure`."""
    return map_words("measure", {each.name: getattr(each, name) for each in MEASURES}, dtype)


IS_FLOW = is_measure(*(each.name for each in MEASURES if each.is_flow))
IS_PER_TONNE_MADE = is_measure(*(each.name for each in MEASURES if each.denominator is None))
IS_COMPARED_AS_TOTAL = is_measure(*(each.name for each in MEASURES if each.total_noun))
IS_SETTLED_BY_LIST = pl.col("listed").is_not_null() & is_measure(
    *(each.name for each in MEASURES if each.list_settles_it)
)
IS_ONLY_FOR_RANGE = is_measure(*(each.name for each in MEASURES if each.is_only_for_range))
