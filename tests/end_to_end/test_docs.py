"""The manual says what the product does."""

import math
import re
import runpy

import pytest

import biofuel_mrv
from biofuel_mrv._calculate.evaluator import RuleEvaluator
from biofuel_mrv._calculate.frames import build_frames
from biofuel_mrv._cli import main
from biofuel_mrv._ingest.read import read_folder
from biofuel_mrv._rules import grains, terms
from portfolio import ROOT, Portfolio, query, validated_input

DOCS = ROOT / "docs"


def text(name):
    return (DOCS / name).read_text("utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", text(name), re.S)


def test_the_reference_pages_are_current():
    for name, page in runpy.run_path(str(DOCS / "build_reference.py"))["pages"]().items():
        assert text(f"reference/{name}") == page, "run make docs"


def test_every_link_leads_somewhere():
    for page in (ROOT / "README.md", *DOCS.rglob("*.md")):
        for path, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path
            assert target.exists(), path
            if anchor:
                headings = target.read_text("utf-8").lower().replace(":", "").replace("'", "")
                assert f"# {anchor.replace('-', ' ')}\n" in headings, anchor


def test_a_package_imports_only_those_listed_above_it():
    listed = re.findall(r"`(_\w+)/`(?=[, ]+[`|])", text("development.md"))
    source = ROOT / "pipeline" / "biofuel_mrv"
    assert set(listed) == {path.parent.name for path in source.glob("*/__init__.py")}
    for position, package in enumerate(listed):
        for module in (source / package).rglob("*.py"):
            imported = re.findall(r"from \.+(_\w+)", module.read_text("utf-8"))
            assert set(imported) <= set(listed[: position + 1]), module


def test_the_example_of_a_rule(portfolio):
    names = vars(terms) | vars(grains)
    exec(*blocks("development.md", "python"), names)
    flow = dict(system="septic", volume_m3=1, cod_t_per_m3=1)
    for year, recovery in ((2023, "open_flare"), (2024, "")):
        portfolio.add("wastewater", plant_id="A1", period=year, recovery=recovery, **flow)
    validated = validated_input(portfolio.write())
    frames = build_frames(validated.records, validated.project_years.with_columns(is_held=False))
    assert RuleEvaluator(frames, validated.defaults).column(
        names["flare_margin"], grains.wastewater
    ).to_list() == [1.02, 1]


def test_the_readmes_first_plant(tmp_path, db):
    files = re.findall(r"`(\w+\.csv)` \| `(.*)`<br>`(.*)`", text("../README.md"))
    assert main(["init", str(tmp_path / "in")]) == 0
    statuses = []
    for batch in (files[:-2], files[-2:]):
        for name, header, row in batch:
            (tmp_path / "in" / name).write_text(f"{header}\n{row}\n")
        statuses.append(biofuel_mrv.run(tmp_path / "in", db).summary()["findings"]["error"])
    by_hand = 15000 * 0.0741 - 5 * 43.3 * 0.0748 - 20 * 1.3 * 1.2 - 50 * 1.375
    year, period = int(by_hand), int(by_hand * 274 / 366)
    net = period - math.ceil(0.05 * period) - math.ceil(0.02 * period)
    assert statuses == [1, 0]
    assert query(db, "SELECT creditable_tco2e FROM emission_reductions") == [(year,)]
    assert query(db, "SELECT status, net_tco2e FROM period_results") == [("ready", net)]
    said = re.search(
        r"earns (\d+) t.* has (\d+)\..*?(\d+) t to request", text("../README.md"), re.S
    )
    assert list(map(int, said.groups())) == [year, period, net]


def test_the_settings_example(tmp_path):
    portfolio = Portfolio(tmp_path, {}).file("biofuel-mrv.toml", *blocks("input.md", "toml"))
    header = "ANO;MÊS;PRODUTOR;UF;MATÉRIA;PRODUÇÃO\n"
    portfolio.file("producao-1.csv", header + "2024;ABR;Usina;GO;Óleo de soja;1.000\n")
    rows = read_folder(portfolio.write()).records["production"]
    assert rows.select("plant_id", "period", "feedstock", "biofuel_t").rows() == [
        ("Usina / GO", "2024-04", "soybean", pytest.approx(880))
    ]


def test_the_python_and_sql_examples(example_db, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec(*blocks("sql.md", "python"), names)
    assert names["outcome"].exit_status == 0
    assert len(query(example_db, *blocks("sql.md", "sql"))) == 18
