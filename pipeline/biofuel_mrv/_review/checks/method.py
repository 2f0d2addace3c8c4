"""Checks on how the methodology is applied, and on what a sender has left unread."""

import polars as pl

from ..._model.findings import format_for_message
from ..._model.tables.inputs import INPUTS, ORIGIN, PLANT_YEAR, PROJECT_YEAR, was_blank
from ..._model.tables.monitoring import FUEL_BASELINES
from ..._model.vocabulary import BIOGENIC_FUELS
from ..doubts import FOUND, NO_DOUBTS, doubts
from .check import ReviewInputs, check
from .comparison import is_rare

# The columns in which a blank earns more than any stated figure could.
_FAVOURABLE_WHEN_BLANK = {
    "production": ("on_site_t", "exported_t", "ineligible_t"),
    "consumption": ("biofuel_fraction",),
    "cultivation": ("limestone_t", "dolomite_t", "urea_t", "cleared_ha"),
    "equipment": ("historical_mwh", "historical_heat_gj"),
}
_DISPLACES_BIOMASS = pl.col("baseline").is_in(FUEL_BASELINES) & pl.col("baseline_fuel").is_in(
    BIOGENIC_FUELS
)
_REGISTER = pl.lit("register")


@check
def no_fossil_displaced(inputs: ReviewInputs) -> pl.DataFrame:
    """A baseline names a fuel that is not fossil, and still earns."""
    equipment = inputs.records["equipment"].filter(_DISPLACES_BIOMASS)
    first_of_plant = equipment.unique("plant_id", keep="first")
    return doubts(
        first_of_plant.join(inputs.plants.select(*PLANT_YEAR, "be_tco2e"), on="plant_id"),
        pl.format("{} displaces {}, which is no fossil fuel.", "equipment_id", "baseline_fuel"),
        subject="equipment_id",
        found="baseline_ef_t_per_gj",
        expected=0,
        tonnes_at_stake="be_tco2e",
        against=_REGISTER,
    )


@check
def upstream_of_no_fuel(inputs: ReviewInputs) -> pl.DataFrame:
    """Unlike most that displace only grid power, a project claims a fuel's upstream emissions."""
    if inputs.records["upstream"].is_empty():
        return NO_DOUBTS
    displaces_no_fuel = (pl.col("baseline") == "grid") | _DISPLACES_BIOMASS.fill_null(False)
    projects = (
        inputs.records["equipment"]
        .group_by("project_id")
        .agg(displaces_no_fuel=displaces_no_fuel.all())
        .filter("displaces_no_fuel")
    )
    claims = (
        inputs.records["upstream"]
        .join(projects, on="project_id", how="semi")
        .group_by("project_id")
        .agg(pl.col(ORIGIN).first(), found=(pl.col("share") * pl.col("ef_t_per_tj")).sum())
        .with_columns(is_excused=~is_rare(pl.len(), projects.height, inputs.defaults))
    )
    earned = inputs.plants.group_by(PROJECT_YEAR).agg(pl.col("upstream_tco2e").sum())
    return doubts(
        claims.join(earned, on="project_id"),
        pl.format(
            "{} t/TJ are claimed upstream of a fossil fuel, but no equipment displaces one.",
            format_for_message(FOUND),
        ),
        expected=0,
        tonnes_at_stake="upstream_tco2e",
        against=_REGISTER,
    )


@check
def cap_by_header(inputs: ReviewInputs) -> pl.DataFrame:
    """A year over the size limit earns by a file that only its header made `estimates`."""
    unnamed_files = inputs.validated.parts.filter(~pl.col("is_named"), table_name="estimates")
    caps = (
        inputs.records["estimates"]
        .join(unnamed_files, on="part", how="semi")
        .rename({"er_tco2e": "found"})
        .join(inputs.years.filter("is_over_size_limit"), on=PROJECT_YEAR)
    )
    message = pl.format(
        "The cap of {} t comes from a file that is not named estimates.", format_for_message(FOUND)
    )
    return doubts(caps, message, expected=0, tonnes_at_stake="claim_tco2e")


@check
def unread_numbers(inputs: ReviewInputs) -> pl.DataFrame:
    """A column of numbers is not read, in a file that leaves out one whose default earns more."""
    unread = inputs.validated.findings.filter(code="unread_numbers").select(*ORIGIN, "column_name")
    if unread.is_empty():
        return NO_DOUBTS
    return pl.concat(_unread_numbers_of(inputs, unread, table) for table in _FAVOURABLE_WHEN_BLANK)


def _unread_numbers_of(inputs: ReviewInputs, unread: pl.DataFrame, table: str) -> pl.DataFrame:
    rows = inputs.records[table].join(unread, on="part", how="semi")
    if table == "cultivation":  # only detailed cultivation reads those columns
        detailed = inputs.records["feedstocks"].filter(cultivation="detailed")
        rows = rows.join(detailed, on=["plant_id", "feedstock"], how="semi")
    names = _FAVOURABLE_WHEN_BLANK[table]
    are_blank = (
        pl.col(was_blank(name)) if name in INPUTS[table].defaulted else pl.col(name).is_null()
        for name in names
    )
    rows = rows.filter(pl.any_horizontal(is_blank.all().over("part") for is_blank in are_blank))
    key = [name for name in PROJECT_YEAR if name in rows]  # a row of equipment is for every year
    columns_by_year = (
        rows.select(*key, "part")
        .unique()
        .join(unread, on="part")
        .join(inputs.years.select(*PROJECT_YEAR, "er_tco2e"), on=key)
        .sort(ORIGIN)
        .unique([*PROJECT_YEAR, "column_name"], keep="first")
    )
    message = pl.format(
        f"The column '{{}}' of {table} has numbers and is not read. If it gives any of "
        f"{', '.join(names)}, rename it; if not, list it under ignore_columns.",
        "column_name",
    )
    return doubts(
        columns_by_year,
        message,
        subject=pl.format(f"{table}, {{}}", "column_name"),
        id_figures=pl.lit(""),
        tonnes_at_stake="er_tco2e",
        against=_REGISTER,
    )
