"""Makes one item of each cause's doubts, drops those that are too small, and gives each its id.

One mistake often trips several checks. A reviewer should be asked about it once. On the way, a row
is a doubt or a merged group of them, and `members` has the numbers of its doubts.
"""

from typing import NamedTuple

import polars as pl

from .._model.frames import left_join
from .._model.review_ids import FIGURE_KEY, review_ids
from .._model.tables.inputs import ORIGIN, PLANT_YEAR, PROJECT_YEAR
from .._model.tables.register import LISTED_BY
from .checks.check import ReviewInputs
from .doubts import EARNS_MORE, STAKE
from .explaining import (
    AGAINST,
    CHECK,
    IS_REOPENED,
    IS_STANDING,
    LAST_RESORT_CHECKS,
    with_times_off,
    without_explained,
    without_mirror_images,
    without_same_table,
    without_years_beside_slip,
)
from .measures import MEASURES
from .misstated_biofuel import (
    merge_overstated_biofuel,
    merge_understated_biofuel,
    side_effects_of_biofuel,
)

_MEMBERS = pl.col("members")
_FIGURE = [*FIGURE_KEY, "direction"]
# These have a threshold of their own, or must be asked however small, and are never merged.
_STANDS_ALONE = CHECK.is_in(
    ["risen", "issued_before", "seal_changed", "records_gone", "missing_waste"]
)
_IS_LAST_RESORT = CHECK.is_in(LAST_RESORT_CHECKS)
_IS_ASKED_WITH_NO_TONNES = CHECK.is_in(["seal_changed", "records_gone", "first_exchange_rate"])
# These are about one cell or choice that holds for all of a project's years.
_CHECKS_OF_ALL_YEARS = [
    *(measure.name for measure in MEASURES if measure.is_one_for_all_years),
    *("senders_default", "operators_default", "unread_file_replaced"),
    *("meter_validity", "upstream_of_no_fuel", "no_fossil_displaced", "first_exchange_rate"),
]


class Merged(NamedTuple):
    items: pl.DataFrame  # `DOUBTS` with a review_id, one for each item and project
    doubts: pl.DataFrame  # the same, for each of their doubts


def one_item_per_cause(new: pl.DataFrame, standing: pl.DataFrame, inputs: ReviewInputs) -> Merged:
    """Returns the items for the `new` doubts. The `standing` ones may explain some of those."""
    is_worth_asking = ((STAKE > 0) & STAKE.is_finite()) | _IS_ASKED_WITH_NO_TONNES
    new = new.filter(is_worth_asking, ~pl.col("is_excused"))
    if new.is_empty():
        no_items = new.with_columns(review_id=pl.lit(None, pl.String))
        return Merged(no_items, no_items)
    doubts = pl.concat(
        [new.with_columns(is_standing=False), standing.with_columns(is_standing=True)]
    ).with_row_index("doubt")
    doubts = with_times_off(doubts.with_columns(members=pl.concat_list("doubt")), inputs)

    known = _known_items(doubts, inputs)
    doubts = doubts.with_columns(IS_STANDING | _is_member_of(known))
    return _with_ids(pl.concat([known, _new_items(doubts, inputs)], how="vertical_relaxed"), doubts)


def _is_member_of(items: pl.DataFrame) -> pl.Expr:
    return pl.col("doubt").is_in(items["members"].explode().implode())


def _known_items(doubts: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Returns the items that have been published or decided as release 0.2.0 grouped them.

    Decisions hang on their ids, so they are kept as they were, and not grouped any further.
    """
    published = inputs.earlier_runs.review_history["review_id"].cast(pl.String)
    known_ids = pl.concat(
        [published, inputs.records["reviews"]["review_id"].cast(pl.String).str.to_lowercase()]
    ).unique()
    doubts = doubts.filter(EARNS_MORE, ~IS_STANDING, ~_STANDS_ALONE, ~_IS_LAST_RESORT)
    if known_ids.is_empty() or doubts.is_empty():
        return doubts.clear()
    items = _drop_small(merge_overstated_biofuel(without_explained(doubts), inputs), inputs)
    items = _merge_years(items, inputs)
    # A doubt may have had an item of its own before some newer check came to explain it.
    items = pl.concat([items, doubts.filter(~_is_member_of(items))], how="vertical_relaxed")
    items = items.with_columns(general_subject=pl.lit(None, pl.String))
    return items.filter(review_ids(items).is_in(known_ids.implode()))


def _new_items(doubts: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Returns an item for each cause of the doubts that are not standing."""
    doubts = without_years_beside_slip(doubts, inputs)
    standing, new = doubts.filter(IS_STANDING), doubts.filter(~IS_STANDING)

    # Find the odd figure among those that it has moved.
    items = without_explained(doubts.filter(~_STANDS_ALONE, ~_IS_LAST_RESORT)).filter(~IS_STANDING)
    items = merge_understated_biofuel(without_mirror_images(items, doubts, FIGURE_KEY), inputs)
    items = without_mirror_images(items, pl.concat([items, standing]), PLANT_YEAR)
    is_side_effect = pl.col("doubt").is_in(side_effects_of_biofuel(items, standing).implode())
    items = merge_overstated_biofuel(items, inputs)
    items = _drop_small(items.filter(~is_side_effect | (_MEMBERS.list.len() > 1)), inputs)

    # Add what is asked only if nothing else about its table is.
    asked = doubts.filter(IS_STANDING | is_side_effect | _is_member_of(items))
    last_resorts = without_same_table(new.filter(_IS_LAST_RESORT), asked, inputs)
    items = pl.concat([items, _drop_small(last_resorts, inputs)])

    items = _merge_after_first_year(_merge_years(items, inputs))
    alone = without_same_table(new.filter(_STANDS_ALONE), asked, inputs)
    return pl.concat([_one_for_all_projects(items, doubts, inputs), alone], how="vertical_relaxed")


def _with_ids(items: pl.DataFrame, doubts: pl.DataFrame) -> Merged:
    """Returns one item for each id and project, with its doubts.

    Of several, the one with the most tonnes stays. If they are about a general list, it gets the
    sum of their tonnes.
    """
    key = ["review_id", "project_id"]
    items = items.with_columns(review_id=review_ids(items)).sort(STAKE, *ORIGIN)
    is_general = pl.col("general_subject").is_not_null()
    items = items.with_columns(pl.when(is_general).then(STAKE.sum().over(key)).otherwise(STAKE))
    members = items.select(*key, doubt=_MEMBERS).explode("doubt").unique()
    return Merged(
        items.unique(key, keep="last"), doubts.join(members.drop("project_id"), on="doubt")
    )


def _drop_small(items: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Drops the items under the least share of the year's ER, unless together they reach it.

    One that earns less must cost a larger share, by itself.
    """
    if items.is_empty():
        return items
    er_size, years, defaults = pl.col("er_tco2e").abs(), inputs.years, inputs.defaults
    usual = years.group_by("project_id").agg(usual_er_tco2e=er_size.median())
    rows = left_join(items, years.select(*PROJECT_YEAR, "er_tco2e"), PROJECT_YEAR)
    rows = rows.join(usual, on="project_id").with_columns(
        size_tco2e=pl.coalesce(er_size, "usual_er_tco2e")
    )
    least_tco2e = defaults["review_least_share"] * pl.col("size_tco2e")
    rows = rows.with_columns(
        least_tco2e=least_tco2e,
        is_small=(STAKE < least_tco2e) & EARNS_MORE & ~_IS_ASKED_WITH_NO_TONNES,
    )
    reach_it_together = STAKE.filter("is_small").sum().over(PROJECT_YEAR) >= pl.col("least_tco2e")
    costs_enough = STAKE > defaults["review_cost_share"] * pl.col("size_tco2e")
    is_kept = (
        pl.when(EARNS_MORE).then(~pl.col("is_small") | reach_it_together).otherwise(costs_enough)
    )
    return rows.filter(is_kept | IS_REOPENED | _IS_ASKED_WITH_NO_TONNES).select(items.columns)


def _merge_years(items: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Merges what is odd in every year, or comes from the register, into one item with no year."""
    if items.is_empty():
        return items
    year_counts = inputs.years.group_by("project_id").agg(year_count=pl.len())
    year_count = pl.col("year_count")
    is_in_every_year = (pl.len().over(_FIGURE) == year_count) & (year_count > 1)
    is_against_outside = AGAINST.is_in(["lists", "range", "peers", "register"]).fill_null(False)
    is_of_all_years = (is_in_every_year & is_against_outside.all().over(_FIGURE)) | CHECK.is_in(
        _CHECKS_OF_ALL_YEARS
    )
    return _merged_over_years(items.join(year_counts, on="project_id"), is_of_all_years).select(
        items.columns
    )


def _merge_after_first_year(items: pl.DataFrame) -> pl.DataFrame:
    """Merges the years that differ from one first year or replaced id, which may be the mistake."""
    follows_one = AGAINST.is_in(["first year", "replaced id"]).fill_null(False)
    return _merged_over_years(items, follows_one & (follows_one.sum().over(_FIGURE) > 1))


def _merged_over_years(items: pl.DataFrame, is_merged: pl.Expr) -> pl.DataFrame:
    rows = items.with_columns(is_merged=is_merged)
    if not rows["is_merged"].any():
        return items
    year = pl.col("year")
    years = pl.when(year.min() < year.max()).then(
        pl.format(" It is so from {} to {}.", year.min(), year.max())
    )
    merged = (
        rows.filter("is_merged")
        .sort("year")
        .group_by(_FIGURE)
        .agg(
            pl.exclude("tonnes_at_stake", "id_figures", "year", "members", "message").last(),
            STAKE.sum(),
            pl.col("id_figures").unique().sort().str.join("; "),
            _MEMBERS.explode(),
            message=pl.col("message").last() + years.fill_null(""),
        )
    )
    return pl.concat([rows.filter(~pl.col("is_merged")), merged], how="diagonal").select(
        items.columns
    )


def _one_for_all_projects(
    items: pl.DataFrame, doubts: pl.DataFrame, inputs: ReviewInputs
) -> pl.DataFrame:
    """Gives the doubts of a general list's figure an id that all its projects share.

    Projects have different years, so a quote or a grid factor is then asked about year by year.
    """
    if items.is_empty():
        return items
    general_rows = pl.concat(
        inputs.records[table]
        .filter(pl.col("project_id").is_null())
        .select(*ORIGIN, name_in_list=pl.col(column).cast(pl.String))
        for table, column in LISTED_BY.items()
    ).unique(ORIGIN)
    is_general = pl.col("name_in_list").is_not_null() & (CHECK != "first_exchange_rate")
    items = left_join(items, general_rows, ORIGIN)
    members = items.filter(is_general).select(doubt=_MEMBERS).explode("doubt")
    by_year = left_join(doubts.join(members, on="doubt"), general_rows, ORIGIN)
    by_year = by_year.with_columns(general_subject=pl.coalesce("general_subject", "name_in_list"))
    return pl.concat([items.filter(~is_general), by_year]).drop("name_in_list")
