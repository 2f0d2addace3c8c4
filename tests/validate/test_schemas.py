"""Each input table's pandera schema, and how its failures become findings."""

import polars as pl
import pytest
from pandera.config import config_context
from pandera.errors import SchemaErrors

from biofuel_mrv._ingest.read import read_folder
from biofuel_mrv._model.tables.inputs import INPUTS
from biofuel_mrv._validate.row_rules import ROW_RULES
from biofuel_mrv._validate.row_rules.rule import RowRule
from biofuel_mrv._validate.schemas import check_cells, table_schema
from portfolio import validated_input


@pytest.fixture
def add_rule(monkeypatch):
    def add_rule(table, rule):
        monkeypatch.setitem(ROW_RULES, table, [*ROW_RULES[table], rule])
        table_schema.cache_clear()

    yield add_rule
    table_schema.cache_clear()


def errors(portfolio):
    findings = validated_input(portfolio.write()).findings
    return findings.filter(code="missing_value").select("line", "column_name").rows()


def test_a_tables_schema_has_its_columns_and_its_row_rules():
    assert ROW_RULES.keys() <= INPUTS.keys()
    for name, table in INPUTS.items():
        schema = table_schema(table)
        assert list(schema.columns) == table.names
        assert len(schema.checks) == len(ROW_RULES.get(name, []))


@pytest.mark.parametrize(
    "is_broken",
    [pl.col("no_such_column") > 0, pl.col("vehicle").cast(pl.String).cast(pl.Int64) > 0],
    ids=["when planned", "when run"],
)
def test_a_check_that_crashes_is_raised_even_beside_bad_data(portfolio, add_rule, is_broken):
    add_rule("transport", RowRule("not_allowed", "vehicle", is_broken, "It is not allowed."))
    with pytest.raises(SchemaErrors, match="CHECK_ERROR"):
        errors(portfolio.set("transport", 0, freight_t=-1))


def test_a_column_of_the_wrong_type_is_raised(portfolio):
    rows = read_folder(portfolio.write()).records["transport"]
    with pytest.raises(SchemaErrors, match="WRONG_DATATYPE"):
        check_cells(rows.cast({"freight_t": pl.Int64}), INPUTS["transport"])


def test_every_row_that_breaks_a_rule_is_reported_whatever_panderas_settings(portfolio):
    portfolio.set("products", 1, 3, 7, fate="").set("products", 2, quantity="")
    with config_context(validation_enabled=False):
        assert errors(portfolio) == [(3, "fate"), (4, "quantity"), (5, "fate"), (9, "fate")]
