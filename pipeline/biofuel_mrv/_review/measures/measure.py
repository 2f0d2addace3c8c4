"""Takes from the calculation all that the checks need of it, as long frames."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Annotated

import polars as pl

from ..._calculate.evaluator import RuleEvaluator
from ..._model import month_sets
from ..._model.contracts import conform, contract
from ..._model.defaults import Defaults
from ..._model.frames import collect_together, map_words
from ..._model.tables.inputs import ORIGIN, PLANT_YEAR, Records
from ..._rules.terms import Grain
from . import MEASURES
from .cells import DOUBTED_CELLS, doubted_cells
from .definition import Measure
from .listed_values import with_listed_values
from .output import PRODUCER, Output, producer_output
from .plants import PLANT_YEARS, plant_years
from .properties import IS_FLOW, MEASURE_NAMES, is_measure
from .rates import RATES_USED, with_plausible_rates
from .sums import PEER_KEY, SUBJECT, Sums, sum_measures

_SERIES = (pl.UInt64, "Stands for one measure of one subject, through the years")
_LOCATION = dict(part=(pl.UInt32, "The file or sheet to point at"), line=(pl.UInt32, "Its line"))
MEASURED_YEARS = contract(
    "measured years",
    series=_SERIES,
    measure=(MEASURE_NAMES, "The measure"),
    project_id=(pl.Categorical, "The project"),
    plant_id=(pl.Categorical, "The plant; null for a figure of the whole project"),
    feedstock=(pl.Categorical, "The subject's feedstock, if it has one"),
    process=(pl.Categorical, "The subject's process, if it has one"),
    name=(pl.Categorical, "The fuel, plot, product, equipment or waste stream, if there is one"),
    year=(pl.Int16, "The calendar year"),
    **_LOCATION,
    has_rows=(pl.Boolean, "False where a flow has no row in a year with output, and so is 0"),
    numerator=(pl.Float64, "The year's sum"),
    denominator=(pl.Float64, "The year's sum or output; always above 0"),
    found=(pl.Float64, "The numerator over the denominator"),
    listed=(pl.Float64, "What the numerator would be by the operator's lists"),
    er_effect_tco2e=(pl.Float64, "The tonnes of ER that are due to the numerator"),
    slack_tco2e=(pl.Float64, "See Measure"),
    share_of_whole=(pl.Float64, "See Measure"),
    **dict.fromkeys(PEER_KEY, (pl.Categorical, "See Measure.peer_key")),
    is_full_year=(pl.Boolean, "Whether the producer ran for most of its longest year's months"),
    is_minor_fuel=(pl.Boolean, "Whether it is a fuel with little of its plant's fuel emissions"),
    share_of_months_reported=(pl.Float64, "Its months with rows, over the active months"),
    worst_month=(pl.Float64, "The factor by which a month is off the year, and so earns more"),
    opposite_month=(pl.Float64, "The same for the month that is furthest off the other way"),
    months=(pl.UInt16, "The month set of its rows; a whole year if any is not of one month"),
    dimension=(pl.Categorical, "What the rows' unit measures, where the measure's unit needs it"),
    is_uneven=(pl.Boolean, "Whether the worst month is far enough off to look at the months"),
)
MEASURED_MONTHS = contract(
    "measured months",
    series=_SERIES,
    year=(pl.Int16, "A year with a month that is far off, either way"),
    month=(pl.Int8, "1 to 12"),
    **_LOCATION,
    numerator=(pl.Float64, "The month's sum; 0 where a flow has no row in an active month"),
    denominator=(pl.Float64, "The month's sum or output; always above 0"),
)
WATCHED_MONTHS = contract(
    "watched months",
    series=_SERIES,
    year=(pl.Int16, "A year about which an item stands"),
    month=(pl.Int8, "1 to 12, whether it is active or idle"),
    numerator=(pl.Float64, "A part of the month's sum; null for none"),
    denominator=(pl.Float64, "The same"),
)

_FOUND, _EFFECT = pl.col("found"), pl.col("er_effect_tco2e")
# Months are judged against their median, which can lie further off than the year's mean does.
# So a year is looked at once a month is off the mean by the allowed ratio to this power.
_SCREENING_POWER = 0.7


@dataclass(frozen=True)
class Measurements:
    """What the calculation hands to the review. Held years are left out of `years` and `months`."""

    years: Annotated[pl.DataFrame, MEASURED_YEARS]
    months: Annotated[pl.DataFrame, MEASURED_MONTHS]
    plants: Annotated[pl.DataFrame, PLANT_YEARS]
    watched: Annotated[pl.DataFrame, WATCHED_MONTHS]
    cells: Annotated[pl.DataFrame, DOUBTED_CELLS]
    rates: Annotated[pl.DataFrame, RATES_USED]


def measures_in_use(records: Records) -> list[Measure]:
    """Returns the measures, without those of optional cells that no row states."""
    return [
        measure
        for measure in MEASURES
        if not measure.optional_cells
        or any(records[cell.grain.name][cell.column].count() for cell in measure.optional_cells)
    ]


def take_measurements(
    evaluator: RuleEvaluator,
    records: Records,
    measures: list[Measure],
    standing_doubts: pl.DataFrame,
) -> Measurements:
    """Returns every measure for each subject and year, and by month where a check may need that."""
    cells = doubted_cells(evaluator)
    evaluator, rates = with_plausible_rates(evaluator, records["exchange_rates"])
    evaluator = with_listed_values(evaluator)
    output = producer_output(evaluator)
    by_grain: dict[Grain, list[Measure]] = defaultdict(list)
    for measure in measures:
        if evaluator.frames[measure.grain].height:
            by_grain[measure.grain].append(measure)
    sums: dict[Measure, Sums] = {}
    for grain, of_grain in by_grain.items():
        sums |= sum_measures(evaluator, grain, of_grain, output)

    years, months = conform(None, MEASURED_YEARS), conform(None, MEASURED_MONTHS)
    watched = conform(None, WATCHED_MONTHS)
    if sums:
        years = _with_month_summary(_with_minor_fuels(_stacked(sums), evaluator.defaults))
        years = _with_unevenness(years, evaluator.defaults)
        months = _months_of(years.filter("needs_months"), sums, evaluator, output)
        if standing_doubts.height:
            watched = _watched_months(years, standing_doubts, sums, output)
        absent = _years_without_rows(years, output)
        years = pl.concat([conform(years, MEASURED_YEARS), conform(absent, MEASURED_YEARS)])
    return Measurements(years, months, plant_years(evaluator, years, output), watched, cells, rates)


def _stacked(sums: dict[Measure, Sums]) -> pl.DataFrame:
    """Returns the years of all the measures in one frame, with `series` and `found`."""
    named = (
        each.years.lazy().with_columns(measure=pl.lit(measure.name, MEASURE_NAMES))
        for measure, each in sums.items()
    )
    # These are null for a measure that has no list, or no months.
    optional = dict.fromkeys(("listed", "lowest_month", "highest_month"), pl.Float64())
    optional_columns = pl.LazyFrame(
        schema=optional | {"active_months_reported": pl.UInt32(), "dimension": pl.Categorical()}
    )
    years = pl.concat([*named, optional_columns], how="diagonal_relaxed")
    figures = pl.col("numerator", "denominator", "listed", "er_effect_tco2e")
    return (
        years.with_columns(
            figures.cast(pl.Float64).fill_nan(None),
            pl.col("slack_tco2e", "share_of_whole").cast(pl.Float64).fill_null(0),
        )
        .filter(pl.col("denominator") > 0)
        .with_columns(
            series=pl.struct("measure", "project_id", "plant_id", *SUBJECT).hash(),
            found=pl.col("numerator") / pl.col("denominator"),
            has_rows=True,
        )
        .collect()
    )


def _with_minor_fuels(years: pl.DataFrame, defaults: Defaults) -> pl.DataFrame:
    """Adds `is_minor_fuel`. Such a fuel may be absent for months or a year."""
    fuels = years.filter(is_measure("fuel")).select(
        "series",
        fuel_tco2e=_EFFECT.abs(),
        all_fuels_tco2e=_EFFECT.abs().sum().over("plant_id", "producer_process", "year"),
    )
    share = defaults.lowest("review_minor_fuel_share")
    minor = (
        fuels.group_by("series")
        .sum()
        .filter(pl.col("fuel_tco2e") < share * pl.col("all_fuels_tco2e"))
    )
    return years.with_columns(is_minor_fuel=pl.col("series").is_in(minor["series"].implode()))


def _with_month_summary(years: pl.DataFrame) -> pl.DataFrame:
    """Adds `worst_month` and `opposite_month`, which say how far the months range."""
    lacks_month = pl.col("active_months_reported") < pl.col("active_months")
    counts_as_zero = IS_FLOW & ~pl.col("is_minor_fuel") & lacks_month
    lowest = pl.when(counts_as_zero).then(0).otherwise("lowest_month")
    times_higher = (pl.col("highest_month") / _FOUND).fill_nan(None)
    times_lower = (_FOUND / lowest).fill_nan(None)
    is_by_month = ~month_sets.has_yearly_row(pl.col("months"))
    return years.with_columns(
        worst_month=pl.when(is_by_month).then(
            pl.when(_EFFECT > 0).then(times_higher).otherwise(times_lower)
        ),
        opposite_month=pl.when(_EFFECT > 0).then(times_lower).otherwise(times_higher),
        share_of_months_reported=month_sets.count(pl.col("months")) / pl.col("active_months"),
    )


def _with_unevenness(years: pl.DataFrame, defaults: Defaults) -> pl.DataFrame:
    """Adds `is_uneven` and `needs_months`. Nothing more is spent on the other years' months."""
    thresholds = {
        measure.name: defaults.lowest(f"review_ratio.{measure.against_months}") ** _SCREENING_POWER
        for measure in MEASURES
        if measure.against_months
    }
    threshold = map_words("measure", thresholds, pl.Float64)
    least_item_tco2e = defaults.lowest("review_least_share") * pl.col("year_er_tco2e").abs()
    could_matter = _EFFECT.abs() > least_item_tco2e / 2
    is_uneven = (could_matter & (pl.col("worst_month") > threshold)).fill_null(False)
    # A month that is far off the other way may come before a step, or be a slip that earns less.
    is_by_month = ~month_sets.has_yearly_row(pl.col("months"))
    has_opposite = could_matter & is_by_month & (pl.col("opposite_month") > threshold)
    return years.with_columns(is_uneven=is_uneven, needs_months=is_uneven | has_opposite)


def _months_of(
    years: pl.DataFrame, sums: dict[Measure, Sums], evaluator: RuleEvaluator, output: Output
) -> pl.DataFrame:
    """Returns the months of these years. A flow has every active month, with 0 if it has no row."""
    found = [conform(None, MEASURED_MONTHS)]
    names = set(years["measure"].unique())
    for measure in (measure for measure in sums if measure.name in names):
        wanted = years.filter(is_measure(measure.name))
        wanted = wanted.select("series", "year", "subject_year", "output_index")
        months = sums[measure].months.drop("output_index")
        plan = months.join(wanted.lazy(), on="subject_year")
        [reported] = collect_together([plan], evaluator.frames[measure.grain].height)
        reported = reported.hstack(evaluator.frames[measure.grain].select(ORIGIN)[reported["row"]])
        found.append(conform(reported.filter(pl.col("denominator") > 0), MEASURED_MONTHS))
        if measure.is_flow:
            unreported = (
                wanted.join(output.months, on="output_index")
                .join(reported, on=["subject_year", "month"], how="anti")
                .with_columns(numerator=0.0, denominator="month_output_t")
            )
            found.append(conform(unreported, MEASURED_MONTHS))
    return pl.concat(found)


def _watched_months(
    years: pl.DataFrame, doubts: pl.DataFrame, sums: dict[Measure, Sums], output: Output
) -> pl.DataFrame:
    """Returns the months of the years whose standing doubts are about only some months."""
    watched = doubts.filter(pl.col("watched_months").is_not_null(), watch="measure")
    key = [*PLANT_YEAR, "check_name"]
    years = years.join(watched, on=PLANT_YEAR, how="semi").with_columns(
        check_name=pl.col("measure").cast(pl.String)
    )
    found = [conform(None, WATCHED_MONTHS)]
    by_name = {measure.name: measure for measure in sums}
    for (name,), rows in years.join(watched, on=key, how="semi").group_by("check_name"):
        measure = by_name[name]
        wanted = rows.lazy().select("series", "year", "subject_year", "output_index")
        plans = [sums[measure].months.drop("output_index").join(wanted, on="subject_year")]
        if not measure.denominator:
            made = output.every_month.join(wanted, on="output_index")
            plans = [plans[0].drop("denominator"), made.rename({"made_t": "denominator"})]
        found += [conform(rows, WATCHED_MONTHS) for rows in pl.collect_all(plans)]
    return pl.concat(found)


def _years_without_rows(years: pl.DataFrame, output: Output) -> pl.DataFrame:
    """Returns a row of 0 for each year in which a producer had output, and a flow has no row.

    It points at the flow's first row in any other year.
    """
    kept = "measure", "project_id", *SUBJECT, *ORIGIN, "slack_tco2e", "dimension", *PRODUCER
    flows = years.filter(IS_FLOW, ~pl.col("is_minor_fuel")).select("series", "year", "row", *kept)
    lacking = (
        flows.select("series", *PRODUCER)
        .unique("series")
        .join(output.years, on=PRODUCER, nulls_equal=True)
        .join(flows, on=["series", "year"], how="anti")
    )
    return (
        flows.join(lacking, on="series", how="semi")
        .sort("row", "year")
        .unique("series", keep="first")
        .drop("year", *PRODUCER)
        .join(lacking, on="series")
        .with_columns(
            **dict.fromkeys(("numerator", "found", "share_of_whole"), 0.0),
            **dict.fromkeys(("has_rows", "is_minor_fuel", "is_uneven"), False),
            denominator="output_t",
        )
    )
