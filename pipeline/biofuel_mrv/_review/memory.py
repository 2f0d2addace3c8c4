"""The life of an item from night to night.

An item *stands* until the figures that it doubts change, whatever becomes of all that they were
compared with. A changed figure is judged against what was expected when the item was raised.
That needs a *watched* doubt, whose figure can be measured again. Any other stands while its check
raises it.
"""

from typing import NamedTuple

import polars as pl

from .._model import month_sets
from .._model.contracts import conform
from .._model.findings import format_for_message
from .._model.frames import left_join
from .._model.memory import DOUBTS, STANDING_DOUBTS, STANDING_ITEMS
from .._model.review_ids import FIGURE_KEY, format_for_id
from .._model.tables.inputs import ORIGIN, PROJECT_YEAR
from .checks.check import ReviewInputs
from .doubts import EXPECTED, FOUND, NO_DOUBTS, STAKE
from .watching import SAME_WITHIN, is_within, with_figures_now

ITEM_KEY = ["review_id", "project_id"]
# These are about records or seals that are not there, so they are asked about a held year too.
CHECKS_OF_HELD_YEARS = ["records_gone", "issued_before", "seal_changed"]

_FOUND_NOW, _HAS_NEW_MONTHS = pl.col("found_now"), pl.col("has_new_months")
_IS_WATCHED = pl.col("watch").is_not_null()
# New months move a year's mean NCV a little, and with it the measures of the earlier months.
_SAME_WITHIN_AFTER_NEW_MONTHS = 0.01
_MIN_SHARE_OF_STAKE_CORRECTED = 0.05
_CHECKS_OF_DUPLICATES = ["same_records", "same_months"]
_SAME_ER_SINCE = " The input has changed since, but not the ER, so this stands until accepted."
_CHANGED_SINCE = " The figure has since changed to "
_SHOWN = ["message", "found", "expected", "tonnes_at_stake", "points", *ORIGIN]


class Recalled(NamedTuple):
    items: pl.DataFrame  # the `STANDING_ITEMS` that still stand
    doubts: pl.DataFrame  # their `STANDING_DOUBTS`
    new_doubts: pl.DataFrame  # tonight's that no item has, and the changed ones that are still off
    continued: pl.DataFrame  # tonight's doubts that an item has already


def recall(tonight: pl.DataFrame, inputs: ReviewInputs) -> Recalled:
    """Returns the earlier items that still stand, and tonight's doubts beside them."""
    items, doubts = (inputs.earlier_runs.memory[f"standing_{name}"] for name in ("items", "doubts"))
    if items.is_empty():
        return Recalled(items, doubts, tonight, NO_DOUBTS)
    items, doubts = (_with_tonights_parts(rows, inputs) for rows in (items, doubts))
    doubts = _with_progress(doubts.with_row_index("doubt"), items, inputs)
    doubts = with_figures_now(doubts, inputs)
    tonight = tonight.with_row_index("new_doubt")
    doubts = _with_seeming_answers(doubts, tonight)

    # A watched figure is measured again. Any other doubt stays for as long as its check has it.
    can_be_judged = pl.col("can_be_judged")
    has_changed = _IS_WATCHED & can_be_judged & ~_is_unchanged()
    is_answered = (pl.col("is_caught_up") & _HAS_NEW_MONTHS & can_be_judged).fill_null(False)
    is_answered &= pl.col("decision").is_null()
    changed, doubts = doubts.filter(has_changed), doubts.filter(~has_changed, ~is_answered)
    matches = _matches(tonight, doubts)
    in_own_year = matches.filter("is_same_year").unique("doubt", keep="first")
    is_raised_again = pl.col("doubt").is_in(in_own_year["doubt"].implode())
    doubts = doubts.filter(_IS_WATCHED | ~can_be_judged | is_raised_again)
    is_continued = pl.col("new_doubt").is_in(
        matches.join(doubts, on="doubt", how="semi")["new_doubt"].implode()
    )

    fresh = tonight.join(in_own_year, on="new_doubt").filter(~pl.col("is_excused"))
    doubts = _brought_up_to_date(doubts, fresh)
    new_doubts = tonight.filter(~is_continued).drop("new_doubt")
    return Recalled(
        _items_of(items, doubts, fresh),
        conform(doubts, STANDING_DOUBTS),
        _with_reopened(new_doubts, changed.filter(_is_still_off())),
        tonight.filter(is_continued).drop("new_doubt"),
    )


def _with_tonights_parts(rows: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    parts = inputs.validated.parts.select("part", "file", "sheet").unique(["file", "sheet"])
    return left_join(rows.drop("part"), parts, ["file", "sheet"])


def _with_records_through(rows: pl.DataFrame, inputs: ReviewInputs, name: str) -> pl.DataFrame:
    """Returns the rows with the last day in their year of their plant's or project's records."""
    plants = inputs.validated.coverage.plants
    projects = plants.group_by("project_id").agg(of_project=pl.col("records_through").max())
    rows = left_join(rows, plants.select("plant_id", of_plant="records_through"), "plant_id")
    last_day = pl.min_horizontal(pl.coalesce("of_plant", "of_project"), pl.date("year", 12, 31))
    rows = left_join(rows, projects, "project_id")
    return rows.with_columns(last_day.alias(name)).drop("of_plant", "of_project")


def _with_progress(doubts: pl.DataFrame, items: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Adds `has_new_months`, `can_be_judged`, and whether the doubt `reaches_later_years`."""
    results = inputs.results["emission_reductions"]
    years = results.select(*PROJECT_YEAR, "status", year_er_tco2e_now="er_tco2e")
    is_held = pl.col("status") == "held"
    projects = results.group_by("project_id").agg(has_held_year=is_held.any())
    decisions = inputs.decisions.select("review_id", "decision")
    doubts = _with_records_through(doubts, inputs, "records_through_now")
    for more, key in (
        (years, PROJECT_YEAR),
        (projects, ["project_id"]),
        (decisions, ["review_id"]),
        (items.select(*ITEM_KEY, is_of_all_years=pl.col("year").is_null()), ITEM_KEY),
    ):
        doubts = left_join(doubts, more, key)

    then, now = pl.col("records_through"), pl.col("records_through_now")
    can_be_judged = (
        pl.when(pl.col("has_held_year").is_null())  # its project has left, and may come back
        .then(False)
        .when(pl.col("check_name").is_in(CHECKS_OF_HELD_YEARS))
        .then(True)
        .when(pl.col("status").is_null())  # its year has no records, or is not credited
        .then(~_IS_WATCHED & ~pl.col("has_held_year"))
        .when(pl.col("status") == "held")
        .then(False)
        .otherwise((now >= then).fill_null(True) | ~_has_months_waiting(inputs))
    )
    return doubts.with_columns(
        can_be_judged=can_be_judged,
        has_new_months=(now > then).fill_null(False),
        reaches_later_years=pl.col("is_of_all_years") | pl.col("decision").eq_missing("accepted"),
    )


def _with_seeming_answers(doubts: pl.DataFrame, tonight: pl.DataFrame) -> pl.DataFrame:
    """Adds `only_seems_answered`. Such a doubt cannot be judged tonight, and so stays as it is.

    It is one that would close although its year's ER has hardly moved. Then the figure was not
    corrected: it has gone to another id or column, or the records that it duplicates have left.
    """
    figure = [*FIGURE_KEY, "year"]
    doubts = left_join(doubts, tonight.select(figure).unique().with_columns(is_raised=True), figure)
    er_change_tco2e = (pl.col("year_er_tco2e_now") - pl.col("year_er_tco2e")).abs()
    stake_tco2e = pl.min_horizontal(STAKE, pl.col("year_er_tco2e").abs())
    # Now and then a true correction leaves the ER as it was, so an undecided item may close on one.
    is_suspect = _FOUND_NOW.is_null() | pl.col("decision").eq_missing("rejected")
    has_moved = (
        (pl.col("watch") == "measure")
        & ~_is_unchanged()
        & ~_is_still_off()
        & is_suspect
        & (er_change_tco2e < _MIN_SHARE_OF_STAKE_CORRECTED * stake_tco2e)
    )
    has_lost_duplicate = pl.col("check_name").is_in(_CHECKS_OF_DUPLICATES) & is_within(
        SAME_WITHIN, "year_er_tco2e"
    )
    only_seems_answered = (
        (has_moved | has_lost_duplicate)
        & pl.col("is_raised").is_null()
        & pl.col("decision").ne_missing("accepted")
    ).fill_null(False)
    return doubts.with_columns(
        only_seems_answered=only_seems_answered,
        can_be_judged=pl.col("can_be_judged") & ~only_seems_answered,
    )


def _has_months_waiting(inputs: ReviewInputs) -> pl.Expr:
    waiting = inputs.validated.findings.filter(code="months_waiting")["project_id"]
    return pl.col("project_id").is_in(waiting.implode())


def _is_still_off() -> pl.Expr:
    """Returns whether the check would fire on the new figure, with what it expected then."""
    is_too_high = _FOUND_NOW > EXPECTED * pl.col("ratio")
    is_too_low = _FOUND_NOW * pl.col("ratio") < EXPECTED
    return pl.when(FOUND > EXPECTED).then(is_too_high).otherwise(is_too_low).fill_null(False)


def _is_unchanged() -> pl.Expr:
    # A figure of the whole year moves with each new month, which changes nothing that was doubted.
    goes_on = is_within(SAME_WITHIN, "numerator") | _is_still_off()
    return (
        pl.when(~_HAS_NEW_MONTHS)
        .then(is_within(SAME_WITHIN, "found"))
        .when("is_of_same_months")
        .then(is_within(_SAME_WITHIN_AFTER_NEW_MONTHS, "found"))
        .otherwise(goes_on)
    )


def _matches(tonight: pl.DataFrame, standing: pl.DataFrame) -> pl.DataFrame:
    """Returns the pairs of `new_doubt` and standing `doubt` where the new one says nothing new.

    It is about the same figures, or the figure merely goes on at the same level, in the months that
    follow or, if the item is accepted or is of all years, in a later year. `DOUBTS` describes the
    columns; those that end in `_new` are tonight's.
    """
    pairs = standing.join(tonight, on=[*FIGURE_KEY, "direction"], nulls_equal=True, suffix="_new")

    def is_same(name: str) -> pl.Expr:
        return pl.col(name) == pl.col(f"{name}_new")

    def is_near(old: str, new: str) -> pl.Expr:
        times = (pl.col(new) / pl.col(old)).log().abs().exp()
        are_zero = pl.col(old).eq(0) & pl.col(new).eq(0) & pl.col("ratio").is_not_null()
        return are_zero | (times <= pl.min_horizontal("ratio", "ratio_new"))

    is_same_year = is_same("year")
    is_alike = pl.any_horizontal(
        is_same("lasting_figures"),
        is_near("level", "level_new"),
        is_near("latest_level", "level_new"),
        is_near("latest_level", "latest_level_new") & is_same_year,
        is_near("level", "latest_level_new") & is_same_year & pl.col("odd_months").is_not_null(),
    ).fill_null(False)
    odd_now = pl.col("odd_months_new")
    doubted = pl.coalesce("odd_months", "watched_months", pl.lit(month_sets.ALL_MONTHS, pl.UInt16))
    added = month_sets.difference(odd_now, doubted)
    follows_on = month_sets.is_unbroken(added) & (
        month_sets.earliest(added) == month_sets.latest(doubted) + 1
    )
    goes_on = is_alike & (~month_sets.has_any(added) | follows_on).fill_null(True)
    is_within_doubted = _IS_WATCHED & ~month_sets.has_any(added).fill_null(True)
    in_same_year = (
        is_same("id_figures") | is_within_doubted | (goes_on & (_IS_WATCHED | _HAS_NEW_MONTHS))
    )
    in_later_year = pl.col("reaches_later_years") & is_alike & odd_now.is_null()
    return (
        pairs.filter(
            pl.when(is_same_year)
            .then(in_same_year)
            .otherwise((pl.col("year_new") > pl.col("year")) & in_later_year)
        )
        .select("doubt", "new_doubt", is_same_year=is_same_year)
        .sort("new_doubt")
    )


def _brought_up_to_date(doubts: pl.DataFrame, fresh: pl.DataFrame) -> pl.DataFrame:
    """Returns the doubts as they are tonight, so that the next night sees only its own changes."""
    is_measured = _IS_WATCHED & pl.col("can_be_judged")
    doubts = doubts.with_columns(
        *(
            pl.when(is_measured).then(pl.coalesce(f"{name}_now", name)).otherwise(name).alias(name)
            for name in ("found", "numerator", *ORIGIN)
        ),
        *(
            pl.when("can_be_judged").then(f"{name}_now").otherwise(name).alias(name)
            for name in ("records_through", "year_er_tco2e")
        ),
    )
    unwatched = fresh.filter(~_IS_WATCHED).select("doubt", "id_figures", "odd_months", *_SHOWN)
    return doubts.update(unwatched, on="doubt")


def _items_of(items: pl.DataFrame, doubts: pl.DataFrame, fresh: pl.DataFrame) -> pl.DataFrame:
    """Returns the items that have a doubt left. One with just one shows it as it is tonight."""
    left = doubts.group_by(ITEM_KEY).agg(
        pl.col("doubt").first(),
        pl.col("only_seems_answered").any(),
        doubt_count=pl.len(),
        stake_left=STAKE.sum(),
    )
    items = items.join(left, on=ITEM_KEY).with_columns(
        pl.min_horizontal(STAKE, "stake_left"),
        pl.col("message").str.strip_suffix(_SAME_ER_SINCE)
        + pl.when("only_seems_answered").then(pl.lit(_SAME_ER_SINCE)).fill_null(""),
    )
    single = items.filter(pl.col("year").is_not_null(), doubt_count=1).select("doubt")
    items = items.update(doubts.join(single, on="doubt").select("doubt", *ORIGIN), on="doubt")
    items = items.update(fresh.join(single, on="doubt").select("doubt", *_SHOWN), on="doubt")
    return conform(items, STANDING_ITEMS)


def _with_reopened(new_doubts: pl.DataFrame, still_off: pl.DataFrame) -> pl.DataFrame:
    """Returns the new doubts, with one for each changed figure that does not answer its item."""
    key = [*FIGURE_KEY, "year", "direction"]
    reopened = still_off.select(key).unique().with_columns(was_doubted=True)
    new_doubts = left_join(new_doubts, reopened, key).with_columns(
        is_reopened=pl.col("was_doubted").is_not_null()
    )
    raised_anyway = new_doubts.filter(STAKE > 0, ~pl.col("is_excused"))
    rows = still_off.join(raised_anyway, on=key, how="anti", nulls_equal=True)
    first_message = pl.col("message").str.split(_CHANGED_SINCE).list.first()
    rows = rows.with_columns(
        message=pl.format(
            "{}{}{}, which is still off.",
            first_message,
            pl.lit(_CHANGED_SINCE),
            format_for_message(_FOUND_NOW),
        ),
        id_figures=pl.concat_str(
            "odd_months", format_for_id(_FOUND_NOW), separator=" ", ignore_nulls=True
        ),
        tonnes_at_stake=STAKE * (_FOUND_NOW - EXPECTED) / (FOUND - EXPECTED),
        level=(pl.col("level") * _FOUND_NOW / FOUND).fill_nan(_FOUND_NOW),
        found=_FOUND_NOW,
        numerator="numerator_now",
        points=None,
        is_reopened=True,
        **{name: pl.coalesce(f"{name}_now", name) for name in ORIGIN},
    )
    return pl.concat([conform(new_doubts, DOUBTS), conform(rows, DOUBTS)])


def as_standing(doubts: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Returns new items' doubts as `STANDING_DOUBTS`, with the months that they are about."""
    if doubts.is_empty():
        return conform(None, STANDING_DOUBTS)
    doubts = _with_records_through(doubts, inputs, "records_through")
    years = inputs.years.select(*PROJECT_YEAR, year_er_tco2e="er_tco2e")
    doubts = left_join(doubts, years, PROJECT_YEAR)
    last_day, year = pl.col("records_through"), pl.col("year")
    so_far = month_sets.touched_by(pl.date(year, 1, 1), last_day, year)
    of_year_under_way = pl.when(so_far != month_sets.ALL_MONTHS).then(so_far)
    watched = pl.coalesce("odd_months", of_year_under_way)
    return conform(doubts.with_columns(watched_months=watched), STANDING_DOUBTS)
