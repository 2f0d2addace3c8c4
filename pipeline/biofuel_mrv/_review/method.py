"""Checks on how the method is applied, and on what a sender has set or left unread."""

import polars as pl

from .._calculation.evaluator import RuleEvaluator
from .._calculation.spans import IS_YEAR
from .._calculation.frames import build_frames
from .._defaults import Defaults
from .._rules import grains as g
from .._rules.reductions import ER
from .._tables.inputs import INPUTS, ORIGIN, PLANT_YEAR, PROJECT_YEAR, of_projects, was_blank
from .._tables.monitoring import FUEL_BASELINES
from .._tables.vocabulary import BIOGENIC_FUELS
from .comparisons import EXPECTED, FOUND
from .items import NO_ITEMS, Scene, check, items, shown

# The columns whose default earns more than a stated figure could.
_RAISING_DEFAULTS = {
    "production": ("on_site_t", "exported_t", "ineligible_t"),
    "consumption": ("biofuel_fraction",),
    "cultivation": ("limestone_t", "dolomite_t", "urea_t", "cleared_ha"),
    "equipment": ("historical_mwh", "historical_heat_gj"),
}
_IS_BIOGENIC = pl.col("baseline").is_in(FUEL_BASELINES) & pl.col("baseline_fuel").is_in(
    BIOGENIC_FUELS
)


@check
def no_fossil_displaced(scene: Scene) -> pl.DataFrame:
    """A baseline names a fuel that is not fossil, and still earns."""
    equipment = scene.records["equipment"]
    doubted = equipment.filter(_IS_BIOGENIC).unique("plant_id", keep="first", maintain_order=True)
    return items(
        doubted.join(scene.plants.select(*PLANT_YEAR, "be"), on="plant_id"),
        pl.format("{} displaces {}, which is no fossil fuel.", "equipment_id", "baseline_fuel"),
        subject="equipment_id",
        found="baseline_ef_t_per_gj",
        expected=0,
        tonnes_at_stake="be",
        against=pl.lit("register"),
    )


@check
def upstream_of_no_fuel(scene: Scene) -> pl.DataFrame:
    """Unlike most that displace only grid power, a project claims a fuel's upstream emissions."""
    burns_none = (pl.col("baseline") == "grid") | _IS_BIOGENIC.fill_null(False)
    projects = (
        scene.records["equipment"]
        .group_by("project_id")
        .agg(is_bare=burns_none.all())
        .filter("is_bare")
    )
    stated = scene.records["upstream"].join(projects, on="project_id", how="semi")
    claims = stated.group_by("project_id").agg(
        pl.col(ORIGIN).first(), found=(pl.col("share") * pl.col("ef_t_per_tj")).sum()
    )
    claims = claims.filter(
        (pl.len() <= 1) | (pl.len() <= scene.defaults["review_rare_share"] * projects.height)
    )
    gained = scene.plants.group_by(PROJECT_YEAR).agg(tonnes_at_stake=pl.col("upstream").sum())
    return items(
        claims.join(gained, on="project_id"),
        pl.format(
            "{} t/TJ are claimed upstream of a fossil fuel, but no equipment displaces one.",
            shown(FOUND),
        ),
        expected=0,
        against=pl.lit("register"),
    )


@check
def cap_by_header(scene: Scene) -> pl.DataFrame:
    """A year over the size limit earns by a file that only its header made `estimates`."""
    guessed = scene.checked.parts.filter(~pl.col("is_named"), table_name="estimates")
    rows = (
        scene.records["estimates"]
        .join(guessed, on="part", how="semi")
        .rename({"er_tco2e": "found"})
    )
    rows = rows.join(scene.years.filter("is_over_limit"), on=PROJECT_YEAR)
    return items(
        rows,
        pl.format("The cap of {} t comes from a file that is not named estimates.", shown(FOUND)),
        expected=0,
        tonnes_at_stake="claim_tco2e",
    )


@check
def senders_default(scene: Scene) -> pl.DataFrame:
    """A sender's folder overrides a default, and earns more by it."""
    stated = scene.records["defaults"]
    is_senders = scene.checked.parts["sender_id"].is_not_null().gather(stated["part"])
    own = stated.filter(is_senders).join(scene.years, on="project_id", how="semi")
    if own.is_empty():
        return NO_ITEMS
    years = scene.years.select(*PROJECT_YEAR, is_held=False).join(own, on="project_id", how="semi")
    records = {name: of_projects(rows, own["project_id"]) for name, rows in scene.records.items()}
    frames = build_frames(
        records | {"monitoring_periods": records["monitoring_periods"].clear()}, years
    )
    found = []
    for (name,), rows in own.group_by("name"):
        others = Defaults(stated.join(rows, on=ORIGIN, how="anti"))
        without = RuleEvaluator(frames, others).table(g.SPAN, without=ER).filter(IS_YEAR)
        rows = rows.join(without.select(*PROJECT_YEAR, "without"), on="project_id")
        found.append(
            items(
                rows.join(scene.years.select(*PROJECT_YEAR, "er_tco2e"), on=PROJECT_YEAR),
                pl.format(
                    "The sender sets {} to {} ({}), where the default is {}.",
                    "name",
                    shown(FOUND),
                    "source",
                    shown(EXPECTED),
                ),
                subject="name",
                found="value",
                expected=others[name],
                tonnes_at_stake=pl.col("er_tco2e") - pl.col("without"),
                against=pl.lit("register"),
            )
        )
    return pl.concat(found)


@check
def unread_numbers(scene: Scene) -> pl.DataFrame:
    """A column of numbers is not read, in a file that leaves out one whose default earns more."""
    columns = scene.checked.findings.filter(code="unread_numbers").select(*ORIGIN, "column_name")
    found = [NO_ITEMS]
    for table, names in _RAISING_DEFAULTS.items() if columns.height else ():
        rows = scene.records[table].join(columns, on="part", how="semi")
        if table == "cultivation":
            detailed = scene.records["feedstocks"].filter(cultivation="detailed")
            rows = rows.join(detailed, on=["plant_id", "feedstock"], how="semi")
        blanks = [
            pl.col(was_blank(x)) if x in INPUTS[table].defaulted else pl.col(x).is_null()
            for x in names
        ]
        rows = rows.filter(pl.any_horizontal(each.all().over("part") for each in blanks))
        key = [name for name in PROJECT_YEAR if name in rows]
        files = rows.select(*key, "part").unique().join(columns, on="part")
        found.append(
            items(
                files.join(scene.years.select(*PROJECT_YEAR, "er_tco2e"), on=key).unique(
                    [*PROJECT_YEAR, "column_name"]
                ),
                pl.format(
                    f"The column '{{}}' of {table} has numbers and is not read. If it gives "
                    f"any of {', '.join(names)}, rename it; "
                    "if not, list it under ignore_columns.",
                    "column_name",
                ),
                subject=pl.format(f"{table}, {{}}", "column_name"),
                figures=pl.lit(""),
                tonnes_at_stake="er_tco2e",
                against=pl.lit("register"),
            )
        )
    return pl.concat(found)
