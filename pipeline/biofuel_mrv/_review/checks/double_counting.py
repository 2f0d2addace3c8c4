"""Checks for biofuel that may be claimed twice."""

import polars as pl

from ..._model import month_sets
from ..._model.expressions import unit_dimension, unit_size
from ..._model.findings import format_for_message
from ..._model.frames import collect_together, left_join
from ..._model.review_ids import format_for_id
from ..._model.tables.coverage import EARNING_TABLES
from ..._model.tables.inputs import INPUTS, ORIGIN, PLANT_YEAR
from ..doubts import EXPECTED, FOUND, NO_DOUBTS, doubts, format_months
from .check import ReviewInputs, check

_BIOFUEL_T_PER_M3 = 0.88  # EN 14214 allows 0.86 to 0.90
_DIGITS_COMPARED = 7
_MIN_SAME_MONTHS = 3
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
        _doubts_for_twins(inputs, made, ["year", "fingerprint", "consumption"], message),
        _doubts_for_twins(inputs, burnt.filter(_IS_DISTINCTIVE), ["year", "fingerprint"], message),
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
def same_months(inputs: ReviewInputs) -> pl.DataFrame:
    """Three or more months of biofuel, made or burnt, have the same figures in two plants, or in
    two years of one plant."""
    plans = (_month_fingerprints(inputs.records[name], name) for name in EARNING_TABLES)
    months = pl.concat(collect_together(plans, inputs.records["production"].height))
    if months.is_empty():
        return NO_DOUBTS
    # Each month is paired with the first that has its figures, so that many copies make few pairs.
    months = months.sort("year", *ORIGIN)
    firsts = months.unique("fingerprint", keep="first").select(
        "fingerprint", pl.col("project_id", *PLANT_YEAR, *ORIGIN).name.prefix("other_")
    )
    pairs = (
        months.join(firsts, on="fingerprint", maintain_order="left")
        .filter(
            (pl.col("plant_id") != pl.col("other_plant_id"))
            | (pl.col("year") != pl.col("other_year"))
        )
        .group_by("table", pl.selectors.ends_with("project_id", *PLANT_YEAR))
        .agg(
            pl.selectors.ends_with(*ORIGIN).first(),
            month_sets.union("months"),
            found=pl.len(),
            distinct_figures=pl.col("figures").n_unique(),
            id_figures=format_for_id(pl.col("tonnes").sum()),
        )
        # A series that is constant anyway is no evidence.
        .filter(pl.col("distinct_figures") >= _MIN_SAME_MONTHS)
    )
    # Of two projects either may be the copy, so both are asked.
    sides = ("project_id", *PLANT_YEAR, *ORIGIN)
    swapped = pairs.filter(pl.col("project_id") != pl.col("other_project_id")).rename(
        {name: f"other_{name}" for name in sides} | {f"other_{name}": name for name in sides}
    )
    copies = (
        pl.concat([pairs, swapped], how="diagonal")
        .sort(-FOUND.cast(pl.Int64), "table", "other_year", "other_part", "other_line")
        .unique(PLANT_YEAR, keep="first")
        .join(inputs.plants.select(*PLANT_YEAR, "be_tco2e", "pe_tco2e"), on=PLANT_YEAR)
    )
    other = (
        pl.when(pl.col("plant_id") == pl.col("other_plant_id"))
        .then(pl.format("its year {}", "other_year"))
        .otherwise(pl.format("plant {} of project {}", "other_plant_id", "other_project_id"))
    )
    months_listed = format_months(month_sets.listed_months(pl.col("months")))
    return doubts(
        copies,
        pl.format("Its {} in {} has the same figures as {}.", "table", months_listed, other),
        expected=0,
        lasting_figures=other,
        tonnes_at_stake=(pl.col("be_tco2e") - pl.col("pe_tco2e")).abs() * FOUND / 12,
        against=pl.lit("register"),
    )


def _month_fingerprints(rows: pl.DataFrame, table: str) -> pl.LazyFrame:
    """Returns the plants' months whose figures some other month of the same name has too."""
    amounts = [column.name for column in INPUTS[table].columns if column.additive]
    amounts = [name for name in amounts if name not in INPUTS[table].defaulted]
    sums = (pl.col(name).sum().round_sig_figs(_DIGITS_COMPARED) for name in amounts)
    return (
        rows.lazy()
        .filter(pl.col(amounts[0]) > 0, month_sets.single_month(pl.col("months")).is_not_null())
        .group_by("project_id", *PLANT_YEAR, "months")
        .agg(*sums, pl.col(ORIGIN).min())
        .with_columns(figures=pl.struct(amounts).hash(), tonnes=amounts[0], table=pl.lit(table))
        .with_columns(fingerprint=pl.struct("figures", "months", "table").hash())
        .filter(pl.col("fingerprint").is_duplicated())
        .drop(amounts)
    )


@check
def same_plant(inputs: ReviewInputs) -> pl.DataFrame:
    """Two projects have a plant with all but the same id, or the same name and output."""
    found, key = [NO_DOUBTS], ["year", "letters"]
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
        found.append(_doubts_for_twins(inputs, years, key, message))
    return pl.concat(found).unique(PLANT_YEAR, keep="first")


def _doubts_for_twins(
    inputs: ReviewInputs, plant_years: pl.DataFrame, key: list[str], message: pl.Expr
) -> pl.DataFrame:
    """Returns a doubt for each plant-year that shares its key with one of another project.

    The message may use `other`, which names one of those.
    """
    twins = plant_years.filter(pl.struct(key).is_duplicated())
    if twins.is_empty():
        return NO_DOUBTS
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
    return doubts(
        twins,
        message,
        expected=0,
        lasting_figures="other",
        tonnes_at_stake=pl.col("be_tco2e") - pl.col("pe_tco2e"),
        against=pl.lit("register"),
    )


@check
def burnt_on_site(inputs: ReviewInputs) -> pl.DataFrame:
    """The plant burns biofuel as its own fuel, but has not taken it off as on_site_t."""
    is_biofuel = pl.col("fuel").is_in(["biofuel", "biodiesel", "bioethanol"])
    rows = inputs.records["fuels"].filter(is_biofuel)
    if rows.is_empty():
        return NO_DOUBTS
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
    return doubts(
        years.filter(FOUND * inputs.defaults["review_ratio.tight"] < EXPECTED),
        pl.format(
            "on_site_t is {} t, where fuels has {} t of biofuel burnt at the plant.",
            format_for_message(FOUND),
            format_for_message(EXPECTED),
        ),
        id_figures=format_for_id(FOUND, EXPECTED),
        level=FOUND / EXPECTED,
        ratio=inputs.defaults["review_ratio.loose"],
        tonnes_at_stake=worth_tco2e - pl.col("made_slack_tco2e"),
    )
