"""Chooses the rows that stand in for the days of a deviation: those of each series' worst month.

They are copied into the lost days, where the rules in `_rules/deviations.py` scale their amounts.
The days of one deviation are taken in *stretches*, cut at the ends of years and monitoring periods.
"""

import polars as pl

from .._model import stretches
from .._model.crediting import FIRST_DAY, LAST_DAY, days
from .._model.defaults import Defaults
from .._model.expressions import period_days, unit_size
from .._model.frames import left_join
from .._model.lost_days import lost_days
from .._model.tables.inputs import INPUTS, MONITORING_NAMES, PROJECT_YEAR, Records, was_blank
from .._model.tables.monitoring import OFF_SITE_PROCESSES
from .._model.tables.register import MARKET_LISTS
from .._rules import grains as g
from .._rules.apportioning import is_baseline_side
from .._rules.energy_use import as_co2, electricity_tco2e, freight_tco2e, fuel_tco2e
from .._rules.monitored import amount
from .._rules.terms import Grain, default, where
from .._rules.waste import solid_waste_tco2e, wastewater_tco2e
from .evaluator import RuleEvaluator
from .frames import build_frames
from .meters import with_meter_errors

MIN_MONTHS_TO_GO_BY = 3

# What makes a month the worst. The emissions of a TOOL25 baseline earn, so they get no substitute.
_EMISSIONS = {
    g.production: as_co2(amount(g.production, "methanol_t") * default("methanol_carbon_fraction")),
    g.fuels: where(is_baseline_side, None, fuel_tco2e),
    g.electricity: where(is_baseline_side, None, electricity_tco2e),
    g.transport: freight_tco2e,
    g.wastewater: wastewater_tco2e,
    g.solid_waste: solid_waste_tco2e,
}
_SERIES = ["stretch", "series"]
_MONTH = pl.col("month")
_SHARE_OF_ROW = days() / pl.col("row_days")


def adjusted_records(records: Records, defaults: Defaults) -> Records:
    """Returns the records with late meters' errors, and with substitutes for any lost days.

    The rows of the grain SUBSTITUTE are then among them. One with no worst_month is a stretch that
    has too few months to go by.
    """
    records = with_meter_errors(records)
    lost = lost_days(records).filter(pl.col("table_name") != "consumption")
    if lost.is_empty():
        return records
    lost = _cut_at_monitoring_periods(lost, records["monitoring_periods"])
    adjusted, substitutes = dict(records), []
    for grain in _EMISSIONS:
        of_table = lost.filter(table_name=grain.name)
        if of_table.height:
            rows = records[grain.name].with_row_index("source_row")
            chosen, copies = _substitutes(grain, rows, of_table, records, defaults)
            substitutes.append(chosen)
            adjusted[grain.name] = pl.concat([rows, copies], how="diagonal")
    return adjusted | {g.SUBSTITUTE.name: pl.concat(substitutes)}


def _cut_at_monitoring_periods(lost: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """Returns the numbered stretches, each with `until`: the end of its period, or else its year.

    Later months must not move an issued figure, so they count only if there are too few before.
    """
    periods = periods.select("project_id", first_day="period_start", last_day="period_end")
    limits = periods.rename({"first_day": "since", "last_day": "until"})
    in_periods = stretches.clipped(lost.join(limits, on="project_id"), "since", "until")
    return (
        pl.concat([in_periods, stretches.without(lost, periods, ["project_id"])], how="diagonal")
        .with_columns(until=pl.min_horizontal("until", pl.date("year", 12, 31)))
        .sort(pl.col("plant_id", "table_name").cast(pl.String), FIRST_DAY)
        .select(*g.deviations.key, *PROJECT_YEAR, *stretches.DAYS, "until")
        .with_row_index("stretch")
    )


def _substitutes(
    grain: Grain, rows: pl.DataFrame, lost: pl.DataFrame, records: Records, defaults: Defaults
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Returns one table's rows of SUBSTITUTE, and the copies of their worst months' rows."""
    rows = rows.join(lost, on="plant_id", how="semi", maintain_order="left")
    by_month = stretches.by_month(_described(grain, rows))
    to_go_by = _months_to_go_by(by_month, lost)
    sent = stretches.clipped(_beside(by_month, lost), "lost_from", "lost_to")
    lost = left_join(lost, _output_per_day(lost, to_go_by, records), "stretch")
    # Lost days with output cannot be scaled from months without: the growth would be infinite.
    lost = lost.with_columns(
        can_be_scaled=(pl.col("most_made_t_per_day") > 0)
        | (pl.col("most_made_t_per_day") >= pl.col("made_t_per_day"))
    )
    to_go_by = _of_series_in_use(to_go_by, by_month).join(
        lost.filter("can_be_scaled"), on="stretch", how="semi"
    )

    needed = pl.concat(each.select("source_row", "lost_year") for each in (to_go_by, sent)).unique()
    emissions = _emissions(grain, rows, needed, records, defaults)
    to_go_by, sent = (
        each.join(emissions, on=["source_row", "lost_year"]).sort("source_row", "month")
        for each in (to_go_by, sent)
    )
    to_go_by = to_go_by.with_columns(share_per_day=_SHARE_OF_ROW / pl.col("month_days"))
    tco2e = pl.col("tco2e")
    worst = (
        to_go_by.group_by(*_SERIES, "month")
        .agg(worst_tco2e_per_day=_sum_in_order(tco2e * pl.col("share_per_day")))
        .sort(-pl.col("worst_tco2e_per_day").round_sig_figs(12), "month")
        .unique(_SERIES, keep="first")
        .with_columns(substitute_id=pl.format("{} {}", *_SERIES))
    )
    already = sent.group_by(_SERIES).agg(sent_tco2e=_sum_in_order(tco2e * _SHARE_OF_ROW))
    chosen = (
        lost.join(left_join(worst, already, _SERIES), on="stretch", how="left")
        .filter(pl.col("series").is_not_null() | ~pl.col("can_be_scaled").fill_null(False))
        .with_columns(
            pl.col("substitute_id").fill_null(pl.col("stretch").cast(pl.String)),
            worst_month=_MONTH.dt.strftime("%Y-%m"),
            sent_tco2e_per_day=pl.col("sent_tco2e").fill_null(0) / days(),
        )
        .sort(_SERIES)
    )
    worst_rows = to_go_by.join(worst, on=[*_SERIES, "month"], maintain_order="left")
    return chosen, _copies(grain, rows, worst_rows)


def _described(grain: Grain, rows: pl.DataFrame) -> pl.DataFrame:
    """Returns each row's days and `series`: its key, less the plant, period and record_id."""
    names = (name for name in grain.key if name not in ("plant_id", "period", "record_id"))
    series = pl.concat_str(
        pl.col("feedstock").cast(pl.String).fill_null("whole plant"),
        *(name for name in names if name != "feedstock"),
        separator=", ",
        ignore_nulls=True,
    )
    if grain is g.production:  # only its methanol has a substitute
        series = pl.when(pl.col("methanol_t").is_not_null()).then(series)
    is_on_site = ~pl.col("process").is_in(OFF_SITE_PROCESSES) if "process" in rows else True
    described = rows.select("source_row", "plant_id", series=series, is_on_site=is_on_site)
    return _with_days(described, rows["period"])


def _with_days(rows: pl.DataFrame, periods: pl.Series) -> pl.DataFrame:
    return rows.hstack(period_days(periods, *stretches.DAYS)).with_columns(row_days=days())


def _beside(rows: pl.DataFrame, lost: pl.DataFrame) -> pl.DataFrame:
    """Returns each row once for each stretch of its plant."""
    of_stretch = lost.select(
        "stretch", "plant_id", "until", lost_year="year", lost_from=FIRST_DAY, lost_to=LAST_DAY
    )
    return rows.join(of_stretch, on="plant_id")


def _without_lost_months(by_month: pl.DataFrame, lost: pl.DataFrame) -> pl.DataFrame:
    return by_month.join(stretches.by_month(lost), on=["plant_id", "month"], how="anti")


def _months_to_go_by(by_month: pl.DataFrame, lost: pl.DataFrame) -> pl.DataFrame:
    """Returns, for each stretch that has enough of them, the rows of the months to go by.

    Those are the plant's other months up to `until` or, if they are too few, its first three.
    `month_days` are the days of the month that its rows cover.
    """
    usable = _beside(_without_lost_months(by_month, lost), lost)
    is_in_time, is_on_site = FIRST_DAY <= pl.col("until"), pl.col("is_on_site")
    months_in_time = _MONTH.filter(is_on_site & is_in_time).n_unique()
    third_month = (
        _MONTH.filter(is_on_site).unique().sort().slice(MIN_MONTHS_TO_GO_BY - 1, 1).first()
    )
    limits = usable.group_by("stretch").agg(
        has_enough=months_in_time >= MIN_MONTHS_TO_GO_BY, third_month=third_month
    )
    rows = usable.join(limits, on="stretch").filter(
        pl.when("has_enough").then(is_in_time).otherwise(_MONTH <= pl.col("third_month"))
    )
    is_daily = pl.col("row_days") == 1  # a row dated one day covers its month
    first_day = pl.when(is_daily).then(_MONTH).otherwise(FIRST_DAY)
    last_day = pl.when(is_daily).then(_MONTH.dt.month_end()).otherwise(LAST_DAY)
    return rows.with_columns(
        month_days=days(first_day.min(), last_day.max()).over("stretch", "month")
    )


def _of_series_in_use(to_go_by: pl.DataFrame, by_month: pl.DataFrame) -> pl.DataFrame:
    """Returns the rows of the series that get a substitute.

    Those have rows in the lost days' year, or in the latest earlier year that has any. Where the
    first three months are gone by, all their series get one.
    """
    year, lost_year = _MONTH.dt.year(), pl.col("lost_year")
    years = to_go_by.group_by("stretch", "plant_id", "until", "lost_year").agg(
        year_before=year.filter(year < lost_year).max()
    )
    in_use = by_month.join(years, on="plant_id").filter(
        (year == lost_year) | (year == pl.col("year_before")), FIRST_DAY <= pl.col("until")
    )
    early = to_go_by.filter(~pl.col("has_enough"))
    series = pl.concat(each.select(_SERIES) for each in (in_use, early))
    return to_go_by.join(series, on=_SERIES, how="semi")


def _output_per_day(lost: pl.DataFrame, to_go_by: pl.DataFrame, records: Records) -> pl.DataFrame:
    """Returns each stretch's output per day, and the most per day in any month to go by.

    The output is biofuel or, at a TOOL25 plant, its main products.
    """
    main_products = records["products"].filter(role="main")
    main_products = main_products.join(records["feedstocks"], on="plant_id", how="anti")
    output = pl.concat(
        [
            records["production"].select("plant_id", "period", made_t="biofuel_t"),
            main_products.select("plant_id", "period", made_t=pl.col("quantity") * unit_size()),
        ]
    ).join(lost, on="plant_id", how="semi", maintain_order="left")
    by_month = stretches.by_month(_with_days(output.drop_nulls(), output.drop_nulls()["period"]))
    made_t = _sum_in_order(pl.col("made_t") * _SHARE_OF_ROW)
    in_lost_days = (
        stretches.clipped(_beside(by_month, lost), "lost_from", "lost_to")
        .sort("month", "made_t")
        .group_by("stretch")
        .agg(made_t_per_day=made_t / days(pl.col("lost_from"), pl.col("lost_to")).first())
    )
    months = (
        _without_lost_months(by_month, lost_days(records).filter(table_name="production"))
        .group_by("plant_id", "month")
        .agg(made_t)
    )
    per_day = pl.col("made_t").fill_null(0) / _MONTH.dt.month_end().dt.day()
    most = (
        left_join(to_go_by, months, ["plant_id", "month"])
        .group_by("stretch")
        .agg(most_made_t_per_day=per_day.max())
    )
    return left_join(most, in_lost_days, "stretch").with_columns(
        pl.col("made_t_per_day").fill_null(0)
    )


def _emissions(
    grain: Grain, rows: pl.DataFrame, needed: pl.DataFrame, records: Records, defaults: Defaults
) -> pl.DataFrame:
    """Returns what each needed row would emit in the `lost_year`, by that year's factors."""
    moved = rows.join(needed, on="source_row").with_columns(
        year="lost_year", period=pl.col("lost_year").cast(pl.String).cast(pl.Categorical)
    )
    unused = (*MONITORING_NAMES, *MARKET_LISTS, "monitoring_periods", "deviations")
    records = records | {name: records[name].clear() for name in unused} | {grain.name: moved}
    years = moved.select(*PROJECT_YEAR, is_held=False).unique()
    evaluator = RuleEvaluator(build_frames(records, years), defaults)
    emissions = evaluator.table(grain, tco2e=_EMISSIONS[grain])
    return emissions.select(
        "source_row", "lost_year", pl.col("tco2e").cast(pl.Float64)
    ).drop_nulls()


def _copies(grain: Grain, rows: pl.DataFrame, worst_rows: pl.DataFrame) -> pl.DataFrame:
    """Returns the worst months' rows, once for each month of the lost days, and dated so."""
    lost_months = stretches.by_month(
        worst_rows.select(
            "source_row",
            "substitute_id",
            "share_per_day",
            first_day="lost_from",
            last_day="lost_to",
        )
    )
    is_whole_month = (FIRST_DAY == _MONTH) & (LAST_DAY == _MONTH.dt.month_end())
    period = (
        pl.when(is_whole_month)
        .then(_MONTH.dt.strftime("%Y-%m"))
        .otherwise(pl.format("{}/{}", FIRST_DAY, LAST_DAY))
    )
    added = lost_months.select(
        *("source_row", "substitute_id", "share_per_day"),
        lost_days=days().cast(pl.Float64),
        is_substitute=True,
        lost_period=period.cast(pl.Categorical),
        lost_year=FIRST_DAY.dt.year().cast(rows["year"].dtype),
    )
    copies = rows.join(added, on="source_row", maintain_order="right").with_columns(
        period="lost_period", year="lost_year"
    )
    dated = [name for name in (*stretches.DAYS, "months") if name in rows]
    copies = copies.with_columns(*period_days(copies["period"], *dated)) if dated else copies
    if grain is g.production:
        copies = copies.with_columns(_only_methanol())
    return copies.drop("lost_period", "lost_year")


def _only_methanol() -> list[pl.Expr]:
    """Returns the cells that make a production row's other figures blank."""
    cells = []
    for column in INPUTS["production"].columns:
        if column.kind == "number" and column.name != "methanol_t":
            cells.append(pl.lit(column.default, pl.Float64).alias(column.name))
            if column.default is not None:
                cells.append(pl.lit(True).alias(was_blank(column.name)))
    return cells


def _sum_in_order(values: pl.Expr) -> pl.Expr:
    """Returns, in `agg`, a sum that is added in row order, and so is the same every night."""
    return values.cum_sum().last()
