"""The row rules of renewals, monitoring periods, calibrations and cross-checks."""

import polars as pl

from ..._model.expressions import unit_dimension
from ..._model.frames import map_words
from ..._model.tables.inputs import INPUTS
from ..._model.tables.issuance import METERED
from ..._model.tables.review import CROSS_CHECK_FILTERS
from ..._model.units import find_unit
from ..expressions import is_stated
from .rule import RowRule, dates_in_order, required

_LAST_CDM_YEAR = 2020  # decision 2/CMP.16, para 7
# Decision 3/CMA.3, annex, para 73(d): the CDM's methodologies serve there until the end of 2025.
_FIRST_ARTICLE_6_4_YEAR, _LAST_ARTICLE_6_4_YEAR = 2021, 2025
_FIRST_ICM_YEAR = 2025
_MAX_YEARS = 10
_MAX_YEARS_OF_RENEWAL = {"cdm": 7, "article_6_4": 5, "icm": 5}
_GWP_OF_SCHEME = {"cdm": "ar4", "article_6_4": "ar5", "icm": "ar6"}
_FIRST_CDM_YEAR_OF_AR4 = 2013
_SCHEME = pl.col("project_scheme")


def crediting_period_rules() -> list[RowRule]:
    """Returns the rules of both projects and renewals. They look up the `project_scheme`."""
    start, end = pl.col("crediting_start"), pl.col("crediting_end")
    most_years = (
        pl.when(pl.col("crediting_period") > 1)
        .then(map_words("project_scheme", _MAX_YEARS_OF_RENEWAL, pl.Int32))
        .fill_null(_MAX_YEARS)
    )
    is_too_long = start.dt.offset_by(pl.format("{}y", most_years)) <= end
    return [
        dates_in_order("crediting_start", "crediting_end"),
        RowRule(
            "scheme_dates",
            "crediting_start",
            (_SCHEME == "icm") & (start.dt.year() < _FIRST_ICM_YEAR),
            f"Under icm, crediting starts in {_FIRST_ICM_YEAR} at the earliest.",
        ),
        RowRule(
            "scheme_dates",
            "crediting_end",
            (_SCHEME == "article_6_4") & (end.dt.year() > _LAST_ARTICLE_6_4_YEAR),
            "Under article_6_4, the CDM's methodologies serve only to the end of "
            f"{_LAST_ARTICLE_6_4_YEAR}.",
        ),
        RowRule(
            "scheme_dates",
            "crediting_end",
            is_stated("project_scheme") & is_too_long,
            pl.format("Such a crediting period lasts {} years at most.", most_years),
        ),
    ]


def gwp_of_scheme() -> RowRule:
    """Looks up the project's `last_credited_day`. The CDM's set is known only for some years."""
    expected = map_words(_SCHEME, _GWP_OF_SCHEME, pl.Categorical)
    has_years_of_ar4 = (pl.col("crediting_start").dt.year() <= _LAST_CDM_YEAR) & (
        pl.col("last_credited_day").dt.year() >= _FIRST_CDM_YEAR_OF_AR4
    )
    is_cdm = _SCHEME == "cdm"
    years = pl.when(is_cdm).then(pl.lit(f" for {_FIRST_CDM_YEAR_OF_AR4} to {_LAST_CDM_YEAR}"))
    return RowRule(
        "scheme_gwp",
        "gwp",
        (pl.col("gwp") != expected) & (~is_cdm | has_years_of_ar4),
        pl.format("The scheme {} takes {}{}.", _SCHEME, expected, years.fill_null("")),
    )


def _monitoring_periods() -> list[RowRule]:
    """Looks up the `project_scheme`, and whether the file `is_from_sender`."""
    issued, cancelled = pl.col("issued_tco2e"), pl.col("cancelled_tco2e")
    return [
        dates_in_order("period_start", "period_end"),
        required("issued_tco2e", when=is_stated("issued_on") | (cancelled > 0), by="An issuance"),
        RowRule(
            "contradiction", "cancelled_tco2e", cancelled > issued, "It is more than was issued."
        ),
        RowRule(
            "not_allowed",
            "issued_tco2e",
            pl.col("is_from_sender") & is_stated("issued_tco2e"),
            "Only the operator records an issuance, so it is not taken from a sender's folder.",
        ),
        RowRule(
            "scheme_dates",
            "period_end",
            (_SCHEME == "cdm") & (pl.col("period_end").dt.year() > _LAST_CDM_YEAR),
            f"The CDM issues nothing for days after {_LAST_CDM_YEAR}.",
        ),
        RowRule(
            "scheme_dates",
            "period_start",
            (_SCHEME == "article_6_4")
            & (pl.col("period_start").dt.year() < _FIRST_ARTICLE_6_4_YEAR),
            f"Article 6.4 issues nothing for days before {_FIRST_ARTICLE_6_4_YEAR}.",
        ),
    ]


def _calibrations() -> list[RowRule]:
    measures_consumption = pl.col("measures").cast(pl.String).str.starts_with("consumption.")
    return [
        dates_in_order("calibrated_on", "valid_until"),
        RowRule(
            "not_allowed",
            "equipment_id",
            is_stated("equipment_id") & ~measures_consumption,
            "Only a meter of consumption belongs to one piece of equipment.",
        ),
    ]


def _cross_checks() -> list[RowRule]:
    """A cross-check that could never be compared must not pass for one that agreed."""
    dimensions = {}
    for table, columns in METERED.items():
        for column in columns:
            if unit := find_unit(INPUTS[table].by_name[column].unit):
                dimensions[f"{table}.{column}"] = unit.dimension
    dimension = map_words("measures", dimensions, pl.Categorical)
    is_concentration = dimension == "mass/volume"
    return [
        RowRule(
            "not_allowed", "measures", is_concentration, "Only an amount can be cross-checked."
        ),
        RowRule(
            "contradiction",
            "unit",
            ~is_concentration & (dimension != unit_dimension()),
            pl.format("{} is a {}.", "measures", dimension),
        ),
        *map(_only_where_the_metered_table_has, CROSS_CHECK_FILTERS),
    ]


def _only_where_the_metered_table_has(column: str) -> RowRule:
    """Returns the rule that a cross-check picks rows only by a column that those rows have."""
    measures_without_it = [
        f"{table}.{metered}"
        for table in METERED
        if column not in INPUTS[table]
        for metered in METERED[table]
    ]
    return RowRule(
        "not_allowed",
        column,
        is_stated(column) & pl.col("measures").is_in(measures_without_it),
        pl.format("{} has no {}.", "measures", pl.lit(column)),
    )


RULES = {
    "renewals": crediting_period_rules(),
    "monitoring_periods": _monitoring_periods(),
    "calibrations": _calibrations(),
    "cross_checks": _cross_checks(),
}
