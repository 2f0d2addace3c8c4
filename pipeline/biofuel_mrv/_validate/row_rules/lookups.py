"""Joins on the columns of other tables that a table's row rules need."""

import polars as pl

from ..._model.defaults import shipped_defaults
from ..._model.expressions import unit_dimension, unit_size
from ..._model.tables.coverage import EARNING_TABLES
from ..._model.tables.inputs import PLANT_YEAR
from ..check_inputs import CheckInputs
from ..expressions import is_stated, with_lookup

_FEEDSTOCK = ["plant_id", "feedstock"]
_EQUIPMENT = ["plant_id", "equipment_id"]


def with_looked_up_columns(table: str, inputs: CheckInputs) -> pl.DataFrame:
    """Returns a table's rows with the columns that its rules look up; null where none matches."""
    rows = inputs.records[table]
    if table in (*EARNING_TABLES, "products"):
        rows = _with_plant_dates(rows, inputs)
    match table:
        case "projects":
            # Only a project's first row registers it. Any other is reported as a duplicate.
            is_registration = is_stated("project_id") & pl.col("project_id").is_first_distinct()
            rows = rows.with_columns(project_scheme=pl.when(is_registration).then("scheme"))
            ends = inputs.crediting_periods.group_by("project_id").agg(
                last_credited_day=pl.col("crediting_end").max()
            )
            return with_lookup(rows, ends, "project_id")
        case "renewals":
            return _with_project_scheme(rows, inputs)
        case "monitoring_periods":
            senders = inputs.parts.select("part", is_from_sender=is_stated("sender_id"))
            return with_lookup(_with_project_scheme(rows, inputs), senders, "part")
        case "equipment":
            size_limits = inputs.projects.select("project_id", "size_limit")
            return with_lookup(rows, size_limits, "project_id")
        case "defaults":
            units = shipped_defaults().select(
                pl.col("name").cast(pl.Categorical), default_unit="unit"
            )
            return with_lookup(rows, units, "name")
        case "production":
            return with_lookup(rows, inputs.feedstocks.select(*_FEEDSTOCK, "biofuel"), _FEEDSTOCK)
        case "cultivation":
            crops = inputs.feedstocks.select(*_FEEDSTOCK, "crop", "cultivation")
            return with_lookup(rows, crops, _FEEDSTOCK)
        case "fuels":
            return rows.with_columns(
                unit_dimension=unit_dimension(),
                unit_size=unit_size(),
                default_ncv_gj_per_t=inputs.defaults.by("fuel_ncv_upper", "fuel"),
                default_ef_t_per_tj=inputs.defaults.by("fuel_ef_upper", "fuel"),
            )
        case "consumption":
            rows = with_lookup(rows, inputs.equipment.select(*_EQUIPMENT, "baseline"), _EQUIPMENT)
            rows = with_lookup(rows, _biofuel_ncv(inputs), PLANT_YEAR)
            default_ncv = inputs.defaults["blend_fossil_ncv"]
            return rows.with_columns(default_fossil_ncv_gj_per_t=default_ncv)
    return rows


def _with_plant_dates(rows: pl.DataFrame, inputs: CheckInputs) -> pl.DataFrame:
    dates = inputs.plants.select("plant_id", "opened_on", "closed_on")
    if dates["opened_on"].count() or dates["closed_on"].count():
        return with_lookup(rows, dates, "plant_id")
    # Most registers state none, and literals take no memory.
    return rows.with_columns(opened_on=pl.lit(None, pl.Date), closed_on=pl.lit(None, pl.Date))


def _with_project_scheme(rows: pl.DataFrame, inputs: CheckInputs) -> pl.DataFrame:
    schemes = inputs.projects.select("project_id", project_scheme="scheme")
    return with_lookup(rows, schemes, "project_id")


def _biofuel_ncv(inputs: CheckInputs) -> pl.DataFrame:
    """Returns each plant-year's `biofuel_ncv_gj_per_t`: its feedstocks' NCVs, weighted by mass."""
    feedstock_ncv = pl.col("measured_gj") / pl.col("measured_t")
    ncv = (feedstock_ncv * pl.col("biofuel_t")).sum() / pl.col("biofuel_t").sum()
    return inputs.feedstock_years.group_by(PLANT_YEAR).agg(biofuel_ncv_gj_per_t=ncv.fill_nan(None))
