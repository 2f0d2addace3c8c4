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
from portfolio import ROOT, Portfolio, query, validated_input, with_periods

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
    readme = text("../README.md")
    files = re.findall(r"`(\w+\.csv)` \| `(.*)`", readme)
    assert main(["init", str(tmp_path / "in")]) == 0

    def run_with(batch):
        for name, lines in batch:
            (tmp_path / "in" / name).write_text(lines.replace("`<br>`", "\n") + "\n")
        return biofuel_mrv.run(tmp_path / "in", db).summary()["findings"]

    assert run_with(files[:-3])["error"] == 1
    assert run_with(files[-3:-1])["error"] == 0
    baseline, emitted = 15000 * 0.0741, 5 * 43.3 * 0.0748 + 20 * 1.3 * 1.2 + 50 * 1.375
    year, period = int(baseline - emitted), int((baseline - emitted) * 274 / 366)
    net = period - math.ceil(0.05 * period) - math.ceil(0.02 * period)
    assert query(db, "SELECT creditable_tco2e FROM emission_reductions") == [(year,)]
    assert query(db, "SELECT status, net_tco2e FROM period_results") == [("ready", net)]
    said = re.search(r"earns (\d+) t.* has (\d+)\..*?(\d+) t to request", readme, re.S)
    assert list(map(int, said.groups())) == [year, period, net]

    findings = run_with(files[-1:])
    assert (findings["error"], findings["warning"]) == (0, 0)
    af1 = 500 * 1100 / (500 * 1100 + 50 * 600)
    tonnes = int(baseline - af1 * emitted)
    assert query(db, "SELECT af1 FROM feedstock_emissions") == [(pytest.approx(af1),)]
    assert query(db, "SELECT creditable_tco2e FROM emission_reductions") == [(tonnes,)]
    said = re.search(r"plant's (\d+) t.*AF₁ is (0.\d+).*worth (\d+) t.*earns (\d+) t", readme, re.S)
    assert list(map(float, said.groups())) == [round(emitted), round(af1, 3), tonnes - year, tonnes]


def test_the_four_approaches(portfolio):
    products, rates = blocks("allocation.md", "csv")
    portfolio.file("products.csv", products, replacing="products").file("exchange_rates.csv", rates)
    rows = re.findall(r"(?m)^\| `(\w+)`((?: \| [\d.]+){6}) \|$", text("allocation.md"))
    assert len(rows) == 4
    for approach, cells in rows:
        portfolio.tables["processes"] = [
            dict(plant_id="A1", process=name, approach=approach)
            for name in ("mill", "biofuel_plant")
        ]
        computed = portfolio.compute()
        row = computed.one("feedstock_emissions", plant_id="A1", year=2023)
        figures = [round(row[name], 4) for name in ("af2", "af1", "credit2_tco2e", "credit1_tco2e")]
        figures += [round(row["pe_tco2e"], 1), round(computed.er["A", 2023], 1)]
        assert figures == [float(cell) for cell in cells.split("|")[1:]]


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


def test_the_query_for_a_halved_price(portfolio, db):
    before = portfolio.run(db).emission_reductions["er_tco2e"][0]
    sql = (ROOT / "reports" / "queries" / "co_product_price_halved.sql").read_text()
    lost = {row[5]: row[-1] for row in query(db, sql) if row[4] == 2023}
    for row, product, price in ((1, "glycerol", 1000), (3, "kernels", 500)):
        halved = portfolio.set("products", row, price=price / 2).compute()
        assert lost[product] == pytest.approx(before - halved.er["A", 2023])
        portfolio.set("products", row, price=price)


def test_the_query_for_net_tonnes_by_vintage(portfolio, db):
    """Each year has 2,188 t. The CDM's levy on 4,376 t is 88 t."""
    with_periods(portfolio, "2023-01-01/2024-12-31").run(db)
    sql = (ROOT / "reports" / "queries" / "net_tonnes_by_vintage.sql").read_text()
    assert [(row[2], row[-1]) for row in query(db, sql)] == [(2023, 2144), (2024, 2144)]
