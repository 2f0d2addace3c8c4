"""Nothing rises unseen: compares each complete year and covered period with its lowest tonnes.

A year is judged on its creditable tonnes and on its ER. A period in a year under way may rise with
the records of new days, so on such a night it is judged on what it earns by its *own* days.
That figure, or a year's ER, is `own_tco2e`.
"""

import polars as pl

from ..._model.contracts import conform
from ..._model.crediting import credited_years, crediting_periods
from ..._model.findings import format_for_message, format_number
from ..._model.frames import left_join
from ..._model.memory import LOWEST_TONNES
from ..._model.review_ids import format_for_id
from ..._model.tables.inputs import ORIGIN, PROJECT_YEAR
from ..._model.tables.issuance import PERIOD_KEY
from ..changes import with_changes
from ..doubts import EXPECTED, FOUND, NO_DOUBTS, doubts
from .check import ReviewInputs, check

RISE_KEY = [*PROJECT_YEAR, "period"]
_CREDITABLE, _OWN = pl.col("creditable_tco2e"), pl.col("own_tco2e")
_LOWEST, _LOWEST_OWN = pl.col("creditable_tco2e_lowest"), pl.col("own_tco2e_lowest")
_IS_YEAR, _HAS_RISEN = pl.col("period").is_null(), pl.col("has_risen")
_ER_HAS_RISEN = pl.col("er_has_risen")
_IS_LOWEST = ((_CREDITABLE <= _LOWEST) & (~_IS_YEAR | (_OWN <= _LOWEST_OWN))).fill_null(True)


@check
def risen(inputs: ReviewInputs) -> pl.DataFrame:
    """The tonnes of a complete year, or of a covered period, are over 1% above their lowest since a
    rise was last accepted, and not by records of new days."""
    if inputs.earlier_runs.memory["lowest_tonnes"].is_empty():
        return NO_DOUBTS
    rows = compared_with_lowest(inputs).filter(_HAS_RISEN | pl.col("repeats_standing_rise"))
    if rows.is_empty():
        return NO_DOUBTS
    rows = with_changes(rows, inputs).with_columns(
        found=pl.when(_ER_HAS_RISEN).then(_OWN).otherwise(_CREDITABLE),
        expected=pl.when(_ER_HAS_RISEN).then(_LOWEST_OWN).otherwise(_LOWEST),
    )
    registered = inputs.records["projects"].select("project_id", *ORIGIN)
    rows = rows.join(registered, on="project_id", suffix="_of_project")
    figure = (
        pl.when(_ER_HAS_RISEN)
        .then(pl.format("The ER is {} t", format_for_message(FOUND)))
        .otherwise(pl.format("{} t are creditable", format_number(FOUND)))
    )
    message = pl.format(
        "{}{}, where in run {} the complete {} had {} t.{} `biofuel-mrv diff --from {}` has more.",
        *(figure, (" for " + pl.col("period")).fill_null(""), "run_id"),
        pl.when(_IS_YEAR).then(pl.lit("year")).otherwise(pl.lit("period")),
        *(format_for_message(EXPECTED), "changes", "run_id"),
    )
    figures = (
        pl.when("repeats_standing_rise")
        .then("id_figures")
        .when(_ER_HAS_RISEN)
        .then(format_for_id(_OWN))
        .when(_IS_YEAR)
        .then(format_for_id(_OWN, _CREDITABLE))
        .otherwise(format_for_id(_OWN, _LOWEST))
    )
    return doubts(
        rows,
        message,
        **{name: pl.coalesce(name, f"{name}_of_project") for name in ORIGIN},
        subject="period",
        id_figures=figures,
        tonnes_at_stake=FOUND - EXPECTED,
        against=pl.when(_ER_HAS_RISEN).then(pl.lit("lowest ER")).otherwise(pl.lit("lowest tonnes")),
        is_excused=~_HAS_RISEN,
    )


def compared_with_lowest(inputs: ReviewInputs) -> pl.DataFrame:
    """Returns tonight's years and periods beside their `LOWEST_TONNES`, with `has_risen`."""
    lowest = inputs.earlier_runs.memory["lowest_tonnes"]
    tonight = pl.concat([_years(inputs), _periods(inputs)], how="diagonal_relaxed")
    rows = tonight.join(lowest, on=RISE_KEY, how="left", nulls_equal=True, suffix="_lowest")
    rows = left_join(rows, _standing_rises(inputs), RISE_KEY)

    # A rise that was accepted, and is no longer, is measured from where it began.
    has_unaccepted_item = pl.col("is_accepted").not_().fill_null(False)
    is_of_er = pl.col("is_of_er")
    rows = rows.with_columns(
        pl.min_horizontal(_LOWEST, pl.when(has_unaccepted_item & ~is_of_er).then(EXPECTED)),
        pl.min_horizontal(_LOWEST_OWN, pl.when(has_unaccepted_item & is_of_er).then(EXPECTED)),
        has_new_days=(pl.col("records_through") > pl.col("records_through_lowest"))
        & ~has_unaccepted_item,
        lasting_figures=pl.format(
            "{} {}", "year", format_for_id(_OWN, pl.when(_IS_YEAR).then(_CREDITABLE))
        ),
    )
    share, has_new_days = inputs.defaults["review_rise_share"], pl.col("has_new_days")
    own_rise = _OWN - _LOWEST_OWN
    er_has_risen = _IS_YEAR & ~has_new_days & (own_rise > share * _LOWEST_OWN.abs())
    is_by_new_days = has_new_days & (_IS_YEAR | (own_rise <= share * _LOWEST).fill_null(True))
    tonnes_have_risen = (_CREDITABLE - _LOWEST > share * _LOWEST) & ~is_by_new_days
    has_risen = (er_has_risen | tonnes_have_risen).fill_null(False)
    has_same_figures = (pl.col("lasting_figures") == pl.col("figures_asked")).fill_null(False)
    return rows.with_columns(
        er_has_risen=er_has_risen.fill_null(False),
        has_risen=has_risen,
        repeats_standing_rise=has_same_figures & (pl.col("is_accepted") | has_risen),
    )


def _standing_rises(inputs: ReviewInputs) -> pl.DataFrame:
    accepted = inputs.decisions.filter(decision="accepted")["review_id"]
    return (
        inputs.earlier_runs.memory["standing_doubts"]
        .filter(check_name="risen")
        .select(
            *(*PROJECT_YEAR, "id_figures", "expected"),
            period="subject",
            figures_asked="lasting_figures",
            is_of_er=pl.col("against") == "lowest ER",
            is_accepted=pl.col("review_id").is_in(accepted.implode()),
        )
        .sort("is_accepted")
        .unique(RISE_KEY, keep="first")
    )


def _with_records_through(rows: pl.DataFrame, inputs: ReviewInputs, year: pl.Expr) -> pl.DataFrame:
    plants = inputs.validated.coverage.plants
    latest = plants.group_by("project_id").agg(pl.col("records_through").max())
    last_day = pl.min_horizontal("records_through", pl.date(year, 12, 31))
    return left_join(rows, latest, "project_id").with_columns(records_through=last_day)


def _years(inputs: ReviewInputs) -> pl.DataFrame:
    years = inputs.years.join(credited_years(crediting_periods(inputs.records)), on=PROJECT_YEAR)
    return _with_records_through(years, inputs, pl.col("year")).select(
        *(*PROJECT_YEAR, "records_through"),
        _CREDITABLE.cast(pl.Float64),
        period=pl.lit(None, pl.String),
        last_year="year",
        own_tco2e="er_tco2e",
        is_complete=pl.col("covered_through") >= pl.col("credited_to"),
    )


def _periods(inputs: ReviewInputs) -> pl.DataFrame:
    periods = inputs.results["period_results"].filter(pl.col("status").is_in(["open", "ready"]))
    if periods.is_empty():
        return pl.DataFrame()
    er, start, end = pl.col("er_tco2e"), pl.col("period_start"), pl.col("period_end")
    capped = pl.when("is_over_size_limit").then(pl.min_horizontal(er, "estimate_tco2e"))
    claim = pl.when("is_eligible").then(capped.fill_null(er)).otherwise(er.clip(upper_bound=0))
    deficit_before = pl.col("deficit_tco2e").shift().over("project_id").fill_null(0)
    years = inputs.results["emission_reductions"].sort("year")
    own = (
        inputs.results["vintage_results"]
        .join(years.select(*PROJECT_YEAR, deficit_before=deficit_before), on=PROJECT_YEAR)
        .join(inputs.years.select(*PROJECT_YEAR, "is_over_size_limit"), on=PROJECT_YEAR)
        .sort("year")
        .with_columns(claim=claim)
        .group_by(PERIOD_KEY)
        .agg(own_tco2e=pl.col("claim").sum() - pl.col("deficit_before").first())
    )
    periods = _with_records_through(periods.join(own, on=PERIOD_KEY), inputs, end.dt.year())
    return periods.select(
        *("project_id", "records_through", "own_tco2e", _CREDITABLE.cast(pl.Float64)),
        year=start.dt.year().cast(pl.Int16),
        last_year=end.dt.year().cast(pl.Int16),
        period=pl.format("{} to {}", start, end),
        is_complete=pl.col("status") == "ready",
    )


def lowest_after_tonight(inputs: ReviewInputs, accepted_rises: pl.DataFrame) -> pl.DataFrame:
    """Returns the `LOWEST_TONNES` to store. Those of an accepted rise start again from tonight."""
    earlier, run_id = inputs.earlier_runs.memory["lowest_tonnes"], inputs.earlier_runs.run_id
    if run_id is None:
        return earlier
    accepted = accepted_rises.select(RISE_KEY).unique().with_columns(is_settled=True)
    rows = left_join(compared_with_lowest(inputs), accepted, RISE_KEY)
    is_settled = pl.col("is_settled").fill_null(False)
    rows = rows.filter((pl.col("is_complete") & _CREDITABLE.is_not_null()) | is_settled)

    has_no_open_rise = is_settled | ~_HAS_RISEN
    by_new_days = pl.col("has_new_days") & ~_HAS_RISEN
    lowest = pl.when(is_settled | by_new_days).then(_CREDITABLE.fill_null(_LOWEST))
    lowest_own = pl.when(is_settled | (by_new_days & _IS_YEAR)).then(_OWN)
    tonight = rows.with_columns(
        creditable_tco2e=lowest.otherwise(pl.min_horizontal(_CREDITABLE, _LOWEST)),
        own_tco2e=lowest_own.otherwise(pl.min_horizontal(_OWN, _LOWEST_OWN)),
        run_id=pl.when(is_settled | by_new_days | _IS_LOWEST).then(run_id).otherwise("run_id"),
        run_id_before_rise=pl.when(has_no_open_rise).then(run_id).otherwise("run_id_before_rise"),
    )
    kept = earlier.join(tonight, on=RISE_KEY, how="anti", nulls_equal=True)
    return pl.concat([kept, conform(tonight, LOWEST_TONNES)])
