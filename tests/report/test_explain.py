"""The tree's arithmetic, redone from the text that it shows."""

import json
import math

import duckdb
import pytest

from biofuel_mrv import MrvError
from biofuel_mrv._report.explain import as_lines, explain, explain_period
from biofuel_mrv._report.explain_tree import calculation_tree
from biofuel_mrv._report.loading import all_project_ids, load_batch
from biofuel_mrv._rules.grains import YEAR
from biofuel_mrv._rules.reductions import ER
from biofuel_mrv._warehouse.connection import reading
from portfolio import query

FUNCTIONS = {
    "MAX": max,
    "MIN": min,
    "EXP": math.exp,
    "INT": math.floor,
    "ROUND": round,
    "CEILING": lambda value, _: math.ceil(value),
}


def redo(node):
    if "same_as" in node:
        return
    assert node["agrees"], node["symbol"]
    shown = eval(node["numbers"].replace("×", "*").replace("−", "-"), dict(FUNCTIONS))
    assert shown == pytest.approx(node["value"], rel=1e-7, abs=1e-4)
    for child in node["children"]:
        redo(child)


def redo_every_year(db):
    explained = {}
    with reading(db) as connection:
        for project in load_batch(connection, all_project_ids(connection)).projects():
            for year in project.evaluator.rows[YEAR]:
                redo(tree := calculation_tree(project, ER, year.span))
                explained[project.project_id, year.cells["year"]] = tree["value"]
    stored = query(db, "SELECT project_id, year, er_tco2e FROM emission_reductions")
    assert explained == pytest.approx(
        {(project, year): er for project, year, er in stored}, rel=1e-9
    )


@pytest.mark.parametrize("database", ["example_db", "full_db"])
def test_the_terms_add_up_to_the_stored_result(database, request):
    redo_every_year(request.getfixturevalue(database))


def test_each_periods_terms_add_up_to_its_net_tonnes(example_db):
    periods = query(example_db, "SELECT project_id, period_start, net_tco2e FROM period_results")
    for project_id, start, net in periods:
        redo(tree := explain_period(example_db, project_id, start, as_sealed=False)["tree"])
        assert tree["value"] == net


def test_the_rarer_paths_add_up_too(rare_db):
    redo_every_year(rare_db)


def test_the_text_has_equations_defaults_and_lines(example_db):
    text = "\n".join(as_lines(explain(example_db, "MY-PALM", 2024), None))
    for expected in (
        "[AMS-I.H Eq. 9, para 38]",
        "AF2 = 0.88113991",
        "5250 × 586 = 3076500",
        "default cultivation_ef.palm = 2.5 t/ha (AMS-I.H v03.0 draft Table 2; grade A)",
        "records/feedstock=palm/year=2024/cultivation.csv:2",
        "register/prices.csv:2",
    ):
        assert expected in text


def test_a_stored_figure_that_the_rules_do_not_give_is_pointed_out(example_db, db):
    db.write_bytes(example_db.read_bytes())
    with duckdb.connect(db) as connection:
        connection.execute("UPDATE plant_results SET bf_t = 7")
        connection.execute("UPDATE emission_reductions SET creditable_tco2e = 8")
    lines = [line for line in as_lines(explain(db, "MY-PALM", 2024), None) if "DIFFERS" in line]
    assert ["stored 7;" in lines[0], lines[1].endswith("stored 8"), len(lines)] == [True, True, 2]


def test_the_json_has_the_fields_of_the_first_release(example_db):
    explained = explain(example_db, "MY-PALM", 2024)
    assert {"er_tco2e", "run_id", "held_by", "last_good", "conditions"} <= explained.keys()
    fields = "symbol label subject value unit id is_row stored agrees citation equation numbers"
    assert {*fields.split(), "defaults", "inputs", "children"} <= explained["tree"].keys()


def test_icm_results_cite_their_own_tool(example_db):
    text = "\n".join(as_lines(explain(example_db, "IN-JATROPHA", 2024), None))
    assert ("BM-T-014 para 5(a)" in text, "TOOL25" in text) == (True, False)


@pytest.mark.parametrize(
    ("project", "year", "message"),
    [("MY-PALN", 2024, "mean 'MY-PALM'"), ("MY-PALM", 2020, "2022, 2023, 2024")],
)
def test_an_unknown_result_is_named(example_db, project, year, message):
    with pytest.raises(MrvError, match=message):
        explain(example_db, project, year)


def test_a_blank_crop_is_not_cited_as_if_it_had_been_sent(published):
    assert '"column": "crop"' not in json.dumps(explain(published, "A", 2023), default=str)
