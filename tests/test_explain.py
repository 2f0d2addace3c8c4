"""The tree's arithmetic, redone from the text that it shows."""

import math

import pytest

from biofuel_mrv import MrvError
from biofuel_mrv._report.explain import _node, as_lines, explain
from biofuel_mrv._report.project import load_projects, project_ids
from biofuel_mrv._report.trace.year import trace_years
from biofuel_mrv._warehouse.connection import reading
from portfolio import query

FUNCTIONS = {
    "MAX": max,
    "MIN": min,
    "EXP": math.exp,
    "IF": lambda test, then, otherwise: then if test else otherwise,
}


def redo(node):
    if "same_as" in node:
        return
    assert node["agrees"], node["symbol"]
    if "/ 0" not in node["numbers"].replace("/ 0.", ""):  # Python would not skip IF's unused branch
        shown = eval(node["numbers"].replace("×", "*").replace("−", "-"), dict(FUNCTIONS))
        assert shown == pytest.approx(node["value"], rel=1e-7, abs=1e-4)
    for child in node["children"]:
        redo(child)


def redo_every_year(db):
    explained = {}
    with reading(db) as connection:
        for project in load_projects(connection, project_ids(connection)):
            for year in trace_years(project):
                redo(tree := _node(year.er, {}))
                explained[project.project_id, year.stored["year"]] = tree["value"]
    stored = query(db, "SELECT project_id, year, er_tco2e FROM emission_reductions")
    assert explained == pytest.approx(
        {(project, year): er for project, year, er in stored}, rel=1e-9
    )


@pytest.mark.parametrize("database", ["example_db", "full_db"])
def test_the_terms_add_up_to_the_stored_result(database, request):
    redo_every_year(request.getfixturevalue(database))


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
