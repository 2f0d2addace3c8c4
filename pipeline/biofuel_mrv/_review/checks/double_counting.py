"""Checks for biofuel or days that may be claimed twice."""

import polars as pl

from ..._model.crediting import FIRST_DAY, LAST_DAY, days, days_within
from ..._model.expressions import unit_dimension, unit_size
from ..._model.findings import format_for_message
from ..._model.frames import collect_together, left_join
from ..._model.review_ids import format_for_id
from ..._model.tables.inputs import ORIGIN, PLANT_YEAR
from ..items import EXPECTED, FOUND, NO_ITEMS, items
from .check import ReviewInputs, check

_BIOFUEL_T_PER_M3 = 0.88  # EN 14214 allows 0.86 to 0.90
_DIGITS_COMPARED = 7
_MAX_RATIO_OF_SAME_OUTPUT = 1.05
_IS_DISTINCTIVE = pl.col("is_distinctive")


@check
def same_records(inputs: ReviewInputs) -> pl.DataFrame:
    """A year's biofuel, made or burnt, is the same in two projects, row for row."""
    production, consumption = inputs.records["production"], inputs.records["consumption"]
    energy = pl.sum_horizontal("electricity_mwh", "heat_gj", "mechanical_mwh")
    made, burnt, energy_out = collect_together(
        [
            _fingerprints(production, "biofuel_t"),
            _fingerprints(consumption, "blend_t"),
            consumption.lazy().group_by(PLANT_YEAR).agg(energy=energy.sum()),
        ],
        production.height,
    )
    # A few round figures can be alike by chance, so then the consumption must be the same too.
    of_consumption = burnt.join(energy_out, on=PLANT_YEAR).select(
        *PLANT_YEAR,
        consumption=pl.struct(
            "fingerprint", pl.col("energy").round_sig_figs(_DIGITS_COMPARED)
        ).hash(),
    )
    made = left_join(made, of_consumption, PLANT_YEAR).with_columns(
        pl.when(~_IS_DISTINCTIVE).then("consumption")
    )
    message = pl.format(
        "Its {} t are, row for row, those of {}.", format_for_message(FOUND), "other"
    )
    found = [
        _items_for_twins(inputs, made, ["year", "fingerprint", "consumption"], message),
        _items_for_twins(inputs, burnt.filter(_IS_DISTINCTIVE), ["year", "fingerprint"], message),
    ]
    return pl.concat(found).unique(PLANT_YEAR, keep="first")


def _fingerprints(rows: pl.DataFrame, column: str) -> pl.LazyFrame:
    """Returns each plant-year's total as `found`, with a `fingerprint` of its monthly pattern."""
    amount = pl.col(column)
    weight_of_month = pl.col("months").log1p()  # any weight that differs by month would do
    years = (
        rows.lazy()
        .filter(amount > 0)
        .group_by("project_id", *PLANT_YEAR)
        .agg(
            pl.col(ORIGIN).first(),
            found=amount.sum(),
            weighted=(amount * weight_of_month).sum(),
            smallest=amount.min(),
            row_count=pl.len(),
        )
    )
    row_count = pl.col("row_count")
    varies = FOUND > 1.001 * pl.col("smallest") * row_count
    return years.with_columns(
        fingerprint=pl.struct(pl.col("found", "weighted").round_sig_figs(_DIGITS_COMPARED)).hash(),
        is_distinctive=(row_count > 3) & varies,
    )


@check
def same_plant(inputs: ReviewInputs) -> pl.DataFrame:
    """Two projects have a plant with all but the same id, or the same name and output."""
    found, key = [NO_ITEMS], ["year", "letters"]
    for column in ("plant_id", "name"):
        letters = pl.col(column).cast(pl.String).str.to_lowercase()
        namesakes = (
            inputs.records["plants"]
            .with_columns(letters=letters.str.replace_all(r"[^\p{L}\p{N}]", ""))
            .filter(pl.col("letters").is_not_null(), pl.col("letters").is_duplicated())
        )
        if namesakes.is_empty():
            continue
        years = namesakes.join(inputs.plants.select(*PLANT_YEAR, found="made_t"), on="plant_id")
        if column == "name":  # a town may have two plants
            most = _MAX_RATIO_OF_SAME_OUTPUT * FOUND.min().over(key)
            years = years.filter(FOUND.max().over(key) <= most)
        message = pl.format(f"Its {column} is all but that of {{}}.", "other")
        years = years.with_columns(id_figures="letters")
        found.append(_items_for_twins(inputs, years, key, message))
    return pl.concat(found).unique(PLANT_YEAR, keep="first")


def _items_for_twins(
    inputs: ReviewInputs, plant_years: pl.DataFrame, key: list[str], message: pl.Expr
) -> pl.DataFrame:
    """Returns an item for each plant-year that shares its key with one of another project.

    The message may use `other`, which names one of those.
    """
    twins = plant_years.filter(pl.struct(key).is_duplicated())
    if twins.is_empty():
        return NO_ITEMS
    project_id = pl.col("project_id")
    name = pl.format("plant {} of project {}", "plant_id", project_id)
    is_of_first_project = project_id == project_id.first().over(key)
    other = (
        pl.when(is_of_first_project).then(name.last().over(key)).otherwise(name.first().over(key))
    )
    twins = (
        twins.sort(pl.col("project_id", "plant_id").cast(pl.String))
        .filter(project_id.n_unique().over(key) > 1)
        .with_columns(other=other)
        .join(inputs.plants.select(*PLANT_YEAR, "be_tco2e", "pe_tco2e"), on=PLANT_YEAR)
    )
    return items(
        twins,
        message,
        expected=0,
        tonnes_at_stake=pl.col("be_tco2e") - pl.col("pe_tco2e"),
        against=pl.lit("register"),
    )


@check
def burnt_on_site(inputs: ReviewInputs) -> pl.DataFrame:
    """The plant burns biofuel as its own fuel, but has not taken it off as on_site_t."""
    is_biofuel = pl.col("fuel").is_in(["biofuel", "biodiesel", "bioethanol"])
    rows = inputs.records["fuels"].filter(is_biofuel)
    if rows.is_empty():
        return NO_ITEMS
    tonnes_per_base_unit = (
        pl.when(unit_dimension() == "volume")
        .then(pl.col("density_t_per_m3").fill_null(_BIOFUEL_T_PER_M3))
        .when(unit_dimension() == "energy")
        .then(1 / inputs.defaults["review_usual.ncv.biodiesel"])
        .otherwise(1)
    )
    burnt_t = pl.col("quantity") * unit_size() * tonnes_per_base_unit
    years = rows.group_by(PLANT_YEAR).agg(pl.col(ORIGIN).first(), expected=burnt_t.sum())
    years = years.join(inputs.plants, on=PLANT_YEAR).with_columns(found="on_site_t")
    worth_tco2e = (EXPECTED - FOUND) * pl.col("tco2e_per_biofuel_t")
    return items(
        years.filter(FOUND * inputs.defaults["review_ratio.tight"] < EXPECTED),
        pl.format(
            "on_site_t is {} t, where fuels has {} t of biofuel burnt at the plant.",
            format_for_message(FOUND),
            format_for_message(EXPECTED),
        ),
        id_figures=format_for_id(FOUND, EXPECTED),
        tonnes_at_stake=worth_tco2e - pl.col("made_slack_tco2e"),
    )


@check
def issued_before(inputs: ReviewInputs) -> pl.DataFrame:
    """A period that is not listed as issued has days that were sealed as issued."""
    if inputs.earlier_runs.seals.is_empty():
        return NO_ITEMS
    seals = inputs.earlier_runs.seals.select(
        "project_id",
        sealed_start="period_start",
        sealed_end="period_end",
        found="creditable_tco2e",
    )
    not_issued = (
        inputs.records["monitoring_periods"]
        .filter(pl.col("issued_tco2e").is_null())
        .rename({"period_start": "first_day", "period_end": "last_day"})
    )
    shared_days = days_within("sealed_start", "sealed_end")
    return items(
        not_issued.join(seals, on="project_id").filter(shared_days > 0),
        pl.format(
            "{} of the days from {} to {} were already issued on.", shared_days, FIRST_DAY, LAST_DAY
        ),
        year=FIRST_DAY.dt.year(),
        id_figures=pl.format("{} {} {}", FIRST_DAY, LAST_DAY, "sealed_start"),
        expected=0,
        tonnes_at_stake=FOUND * shared_days / days(pl.col("sealed_start"), pl.col("sealed_end")),
    )
