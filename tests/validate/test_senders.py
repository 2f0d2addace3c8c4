"""A sender reaches only its own project, and no damage to its files raises a credit unseen."""

import tempfile
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from biofuel_mrv._report.explain import as_lines, explain
from portfolio import query
from senders import GRIDS, MONTHS, YEAR_ER, Senders, monthly, years

DIESEL_TCO2E = 24 * 43.3 * 0.0748


def test_a_senders_lists_hold_for_its_project_alone(tmp_path, db):
    portfolio = Senders(tmp_path / "in", "A", "B", "C", "D", "E")
    portfolio.run(db)
    halved = "name,value,source\nfuel_ef_upper.diesel,37.4,Own laboratory\n"
    portfolio.send("A", "defaults.csv", halved).file("plant_id=B-mill/defaults.csv", halved)
    portfolio.file("defaults.csv", "name,value,source,project_id\nproject_grid_loss,0,Meter,C\n")
    portfolio.file("plant_id=D-mill/grids.csv", GRIDS.replace("0.75", "0.5"))
    assert portfolio.run(db).exit_status == 0
    gains = dict(A=DIESEL_TCO2E / 2, B=DIESEL_TCO2E / 2, C=120 * 0.15, D=-(4800 - 144) / 4, E=0)
    results = query(db, "SELECT project_id, er_tco2e FROM emission_reductions WHERE year = 2024")
    assert dict(results) == pytest.approx({name: YEAR_ER + gain for name, gain in gains.items()})
    assert query(db, "SELECT project_id FROM defaults WHERE grade = 'operator' ORDER BY 1") == [
        ("A",),
        ("B",),
        ("C",),
    ]
    assert query(db, "SELECT DISTINCT cause FROM restatements WHERE project_id = 'C'") == [
        ("files: defaults.csv; defaults: project_grid_loss",)
    ]
    for project, shown in dict(A="37.4", D="plant_id=D-mill/grids.csv:3", E="74.8").items():
        text = "\n".join(as_lines(explain(db, project, 2024), None))
        assert (shown in text, "DIFFERS" in text) == (True, False)


def test_a_senders_prices_are_its_own(portfolio):
    portfolio.set("products", 3, price="", currency="")
    quote = "product,period,price,unit,currency\nkernels,2023,{},t,USD\n".format
    portfolio.file("prices.csv", quote(500)).file("plant_id=B1/prices.csv", quote(5000))
    portfolio.file("plant_id=newcomer/prices.csv", quote(9000))
    computed = portfolio.file("plant_id=newcomer/production.csv", "period,biofuel_t\n").compute()
    assert computed.one("allocations", process="mill", year=2023)["factor"] == pytest.approx(0.8)
    assert [error["file"] for error in computed.errors] == ["plant_id=newcomer/prices.csv"]


INTRUSIONS = {
    "defaults.csv": "name,value,source,project_id\nproject_grid_loss,0,x,A\n",
    "defaults 2.csv": "name,value,source\nproject_grid_loss,lots,x\n",
    "grids.csv": "country,year,ef_t_per_mwh\nMY,2023,900\n",
    "upstream.csv": "project_id,stage,ef_t_per_tj\nA,crude,20\n",
    "more projects.csv": "project_id,crediting_start,crediting_end\nA,2020-01-01,2030-01-01\n",
    "more plants.csv": "plant_id,project_id\nsecond,A\n",
    "processes.csv": "plant_id,process,approach\nA-mill,mill,all_to_main\n",
    "more equipment.csv": "plant_id,equipment_id,baseline,capacity_mw_e\nA-mill,engine,grid,99\n",
    "more production.csv": monthly("A", "production", MONTHS[:3]),
    "plant_id=A-mill/fuels.csv": monthly("A", "fuels", ["2023"]),
    "project_id=A/fuels.csv": monthly("A", "fuels", ["2023"]),
    "2024/biofuel-mrv.toml": "decimal = 3",
}


def test_what_a_sender_says_of_another_project_holds_only_its_own(tmp_path):
    others = [f"P{at}" for at in range(len(INTRUSIONS))]
    portfolio = Senders(tmp_path, "A", "Z", *others)
    for project, (name, text) in zip(others, INTRUSIONS.items(), strict=True):
        portfolio.send(project, name, text)
    # The operator's register outranks a sender's claim on a plant.
    portfolio.file("plants.csv", portfolio.take("A", "plants"))
    computed = portfolio.send("Z", "more plants.csv", "plant_id,project_id\nA-mill,Z\n").compute()
    assert [computed.er[key] for key in years("A")] == pytest.approx([YEAR_ER] * 2)
    assert {project for project, _ in computed.held} == {"Z", *others}
    assert {error["project_id"] for error in computed.errors} == {"Z", *others}


def test_a_file_in_the_wrong_or_a_misnamed_folder_holds_the_project_that_lacks_it(tmp_path):
    portfolio = Senders(tmp_path, "north", "south", "east", "western", "clean")
    portfolio.send("south", "more wastewater.csv", portfolio.take("north", "wastewater"))
    portfolio.send("eats", "wastewater.csv", portfolio.take("east", "wastewater"))
    text = portfolio.take("western", "wastewater").replace("western-mill", "")
    computed = portfolio.file("plant_id=westren-mill/wastewater.csv", text).compute()
    assert computed.held == years("north", "south", "east", "western")


# The damage that may raise a credit without an error. The first two are for review.
MONTHS_OF_AN_OPTIONAL_TABLE = "some months of wastewater, or of production, are missing"
BLANK_WITH_A_DEFAULT = "a blank takes a default that earns more than the cell stated"
CUT_UNSEEN = "a file is cut at a line end, or inside its last cell"
TABLES = "projects plants feedstocks equipment diversion production consumption fuels electricity"
TABLES = [*TABLES.split(), "transport", "wastewater"]


def damage(portfolio, project, random):
    """Damages one file, and gives the kind if it is one of those above."""
    table = random.choice(TABLES)
    text, name, folder = portfolio.take(project, table), f"{table}.csv", f"project_id={project}/"
    rows, unseen = [line.split(",") for line in text.splitlines()], None
    column = random.randrange(len(rows[0]))
    kind = random.choice(["rename", "suffix", "move", "cut", "header", "blank", "months"])
    if kind == "rename":
        other = random.choice(TABLES)
        name = random.choice(["data.csv", f".{name}", f"~${name}", "README.txt", f"{other} 2.csv"])
    elif kind == "suffix":
        endings = ".csv.part .xls .xlsx .pdf .txt .csv.gz .zip .md .jpg ."
        name = table + random.choice(endings.split())
    elif kind == "move":
        inside = ["readme/", ".old/", "__MACOSX/", "2023/", "year=2023/", "projects/"]
        folder = random.choice(["", "inbox/", *(folder + each for each in inside)])
        name = f"{table} {random.getrandbits(40):x}x.csv"
    elif kind == "header":
        word, at = rows[0][column], random.randrange(len(rows[0][column]) - 1)
        typos = ["", word[at] * 2, word[at + 1] + word[at], "x"]
        typo = random.choice(typos)
        rows[0][column] = word[:at] + typo + word[at + 1 + (typo == typos[2]) :]
    elif kind == "blank":
        random.choice(rows[1:])[column] = ""
        unseen = BLANK_WITH_A_DEFAULT if rows[0][column] == "on_site_t" else None
    elif kind == "months":
        first = random.randrange(1, len(rows))
        del rows[first : first + random.randint(1, 8)]
        unseen = MONTHS_OF_AN_OPTIONAL_TABLE if table in ("wastewater", "production") else None
    text = "".join(",".join(row) + "\n" for row in rows)
    if kind == "cut":
        text = text[: random.randrange(len(text))]
        last = text.rpartition("\n")[2]
        is_unseen = text and (not last or last.count(",") == len(rows[0]) - 1)
        unseen = CUT_UNSEEN if is_unseen else None
    portfolio.file(folder + name, text)
    return unseen, f"{kind}: {folder}{name}: {text[:120]!r} … {text[-60:]!r}"


@settings(max_examples=4)
@given(st.integers(0, 2**32).map(Random))
def test_damage_reaches_no_other_sender_and_raises_no_credit(random):
    damaged = [f"P{at:02}" for at in range(60)]
    with tempfile.TemporaryDirectory() as folder:
        portfolio = Senders(folder, "P", "P0", "clean", *damaged)
        done = {project: damage(portfolio, project, random) for project in damaged}
        creditable = portfolio.compute().column("creditable_tco2e")
    assert {creditable[key] for key in years("P", "P0", "clean")} == {int(YEAR_ER)}
    risen = {project for (project, _), tonnes in creditable.items() if (tonnes or 0) > YEAR_ER}
    assert [done[project] for project in risen if not done[project][0]] == []
