"""Says where a default stands in for a blank, and where a default is overridden."""

from collections.abc import Iterator

import polars as pl

from ..._model.expressions import unit_dimension
from ..._model.findings import format_number
from ..._model.tables.inputs import FEEDSTOCK_YEAR, ORIGIN, PLANT_YEAR, PROJECT_YEAR
from ..._model.tables.monitoring import DIESEL_BASELINES, FUEL_BASELINES
from ..._model.vocabulary import BIOGENIC_FUELS
from ..check_inputs import CheckInputs
from ..expressions import FIRST_ROW, IS_BIOFUEL_CHAIN, is_blank, is_stated
from ..queries import FindingQuery

_FIELD_INPUTS = ("nitrogen_t", "limestone_t", "dolomite_t", "urea_t", "cleared_ha")


def default_checks(inputs: CheckInputs) -> Iterator[FindingQuery]:
    """Yields a query for each column whose default moves the result, and for the notes."""
    yield from _in_monitoring_records(inputs)
    yield from _in_equipment(inputs)
    if not inputs.records["cultivation"].is_empty():
        yield _covered_by_table_2(inputs)
    problem = pl.format("{} takes the stated value.", "name")
    yield FindingQuery(inputs.rows("defaults"), "default_overridden", problem, "value")


def _in_monitoring_records(inputs: CheckInputs) -> Iterator[FindingQuery]:
    """Yields the first row of each plant-year that uses each default."""

    def used(rows: pl.LazyFrame, column: str, default: pl.Expr) -> FindingQuery:
        years = rows.filter(is_blank(column)).group_by("project_id", *PLANT_YEAR).agg(FIRST_ROW)
        return _default_used(years, column, default)

    burnt = inputs.rows("fuels").filter(
        pl.col("quantity") > 0, is_blank("carbon_fraction"), ~pl.col("fuel").is_in(BIOGENIC_FUELS)
    )
    upper_bound = pl.lit("the IPCC's upper bound")
    yield used(burnt.filter(unit_dimension() != "energy"), "ncv_gj_per_unit", upper_bound)
    yield used(burnt, "ef_t_per_gj", upper_bound)

    drawn = inputs.rows("electricity").filter(pl.col("grid_mwh") > 0)
    without_grid = drawn.join(inputs.grid_years.lazy(), on=PROJECT_YEAR, how="anti")
    yield used(without_grid, "ef_t_per_mwh", _name_and_value("project_grid_ef", inputs))
    yield used(drawn, "loss_fraction", _name_and_value("project_grid_loss", inputs))

    blends = inputs.rows("consumption").filter(pl.col("biofuel_fraction") < 1)
    yield used(blends, "fossil_ncv_gj_per_t", _name_and_value("blend_fossil_ncv", inputs))

    tool25_products = inputs.rows("products").filter(~IS_BIOFUEL_CHAIN, role="main")
    nothing = pl.lit("0, so that it displaces nothing")
    yield used(tool25_products, "displaced_ef_t_per_unit", nothing)


def _in_equipment(inputs: CheckInputs) -> Iterator[FindingQuery]:
    """Yields the equipment's row of the register, for each year in which it uses each default."""

    def used(is_needed: pl.Expr, column: str, default: pl.Expr) -> FindingQuery:
        years = (
            inputs.equipment_years.lazy()
            .filter(is_needed, is_blank(column))
            .select("project_id", *PLANT_YEAR, part="equipment_part", line="equipment_line")
            .unique()
        )
        return _default_used(years, column, default)

    baseline = pl.col("baseline")
    yield used(baseline == "captive", "ef_t_per_mwh", _name_and_value("captive_ef", inputs))
    yield used(baseline.is_in(DIESEL_BASELINES), "ef_t_per_mwh", pl.lit("the diesel table"))
    central_value = pl.lit("the IPCC's central value")
    yield used(baseline.is_in(FUEL_BASELINES), "baseline_ef_t_per_gj", central_value)
    yield used(is_stated("historical_mwh"), "historical_sd_mwh", pl.lit("0"))


def _default_used(years: pl.LazyFrame, column: str, default: pl.Expr) -> FindingQuery:
    problem = pl.format(f"Where {column} is blank this year, it is taken as {{}}.", default)
    return FindingQuery(years, "default_used", problem, column)


def _name_and_value(default: str, inputs: CheckInputs) -> pl.Expr:
    """Returns a text such as `project_grid_ef (1.3)`, with the value for each row's project."""
    return pl.format(f"{default} ({{}})", format_number(inputs.defaults[default]))


def _covered_by_table_2(inputs: CheckInputs) -> FindingQuery:
    """Returns the field inputs and field energy that AMS-I.H Table 2's default already includes."""
    columns = ["project_id", *FEEDSTOCK_YEAR, *ORIGIN]
    field_rows = pl.concat(
        [
            inputs.rows("cultivation").filter(pl.sum_horizontal(_FIELD_INPUTS) > 0).select(columns),
            inputs.rows("fuels").filter(process="cultivation").select(columns),
            inputs.rows("electricity").filter(process="cultivation").select(columns),
        ]
    )
    by_default = inputs.feedstocks.lazy().filter(cultivation="default")
    years_by_default = inputs.recorded_in("cultivation").join(
        by_default, on=["plant_id", "feedstock"], how="semi"
    )
    of_whole_plant = field_rows.filter(is_blank("feedstock"))
    covered = pl.concat(
        [
            field_rows.join(years_by_default, on=FEEDSTOCK_YEAR, how="semi"),
            of_whole_plant.join(years_by_default, on=PLANT_YEAR, how="semi"),
        ]
    )
    return FindingQuery(
        covered.group_by("project_id", *FEEDSTOCK_YEAR).agg(FIRST_ROW),
        "covered_by_table_2",
        "Table 2 already covers field inputs and energy, so these add nothing for its crops.",
        "feedstock",
    )
