"""Deciding an item: its id, the `review` command, and what a decision does."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import biofuel_mrv
from biofuel_mrv._cli import main
from biofuel_mrv._cli.decisions import decide
from biofuel_mrv._report.write import write_pack
from portfolio import A24, A_ER, MARKUP, query, with_periods

STATUSES = "SELECT status FROM period_results ORDER BY period_start"
HEADER = "review_id,decision,reviewer,reviewed_on,reason\n"


@pytest.fixture
def doubted(portfolio):
    """Its kernels of 2024 are in kg."""
    with_periods(portfolio, "2023-01-01/2023-12-31", "2024-01-01/2024-12-31")
    return portfolio.set("products", 7, quantity=400_000)


def only_item(portfolio):
    return portfolio.compute(is_reviewed=True).one("review_queue")


def test_an_id_follows_the_figure_and_nothing_else(doubted, db):
    first = only_item(doubted)
    doubted.set("fuels", 3, quantity=5.1).set("grids", ef_t_per_mwh=0.7).set(
        "products", 3, quantity=401
    )
    doubted.edit("products", lambda text: "A title\n\n" + text)
    subprocess.run(
        [sys.executable, "-m", "biofuel_mrv", "run", doubted.write(), "--db", db], check=True
    )
    assert query(db, "SELECT review_id, line FROM review_queue") == [
        (first["review_id"], first["line"] + 2)
    ]
    doubted.file("products.csv", doubted.files["products.csv"].replace(b"400000", b"400001"))
    assert only_item(doubted)["review_id"] != first["review_id"]


def test_from_the_queue_to_a_ready_period_and_its_pack(doubted, db, tmp_path, capsys):
    outcome = doubted.run(db)
    assert (outcome.exit_status, query(db, STATUSES)) == (0, [("ready",), ("in_review",)])
    [review_id], figures = outcome.review_queue["review_id"], outcome.emission_reductions

    def cli(*arguments):
        return main(["review", *arguments, "--db", str(db)]), "".join(capsys.readouterr())

    assert f"1 item to review, with about {outcome.summary()['review_tco2e']:,.0f} t" in cli()[1]
    assert "products.csv:9 has: plant_id A1" in cli(review_id)[1]
    assert [
        row["label"] for row in json.loads(cli(review_id, "--format", "json")[1])[0]["series"]
    ] == ["2023", "2024"]
    accept = (
        "--accept",
        "--input",
        str(doubted.folder),
        "--reviewer",
        "=R",
        "--reason",
        f'"{MARKUP}",\n2',
    )
    status, said = cli(review_id, review_id[:-1] + "x", *accept)
    assert (status, f"Did you mean '{review_id}'?" in said) == (1, True)
    assert not (doubted.folder / "reviews.csv").exists()

    assert cli(review_id, *accept)[0] == 0
    outcome = biofuel_mrv.run(doubted.folder, db)
    assert (outcome.review_queue.height, query(db, STATUSES)) == (0, [("ready",), ("ready",)])
    assert (outcome.emission_reductions.equals(figures), outcome.summary()["unread_files"]) == (
        True,
        [],
    )
    assert query(db, "SELECT reason, first_run_id FROM review_log") == [(f'"{MARKUP}", 2', 1)]
    start = outcome.period_results["period_start"][1]
    page = write_pack(db, tmp_path / "out", "A", start, as_sealed=False)[0].read_text("utf-8")
    assert ("&lt;script&gt;alert" in page, MARKUP in page) == (True, False)


def test_a_rejection_holds_the_year_until_the_figure_changes(doubted):
    review_id = only_item(doubted)["review_id"]
    decisions = f"{review_id},rejected,R,2025-01-02,In kg\n{review_id},accepted,S,2025-01-02,Fine\n"
    computed = doubted.file("reviews.csv", HEADER + decisions).compute(is_reviewed=True)
    assert (computed.held, computed.one("review_log")["reviewer"]) == ({A24}, "R")
    assert [(row["code"], row["line"]) for row in computed.errors] == [("review_rejected", 9)]
    assert computed.rows("plant_results", project_id="A", year=2024) == []
    assert sorted(computed.tables["period_results"]["status"]) == ["held", "ready"]

    computed = doubted.set("products", 7, quantity=400).compute(is_reviewed=True)
    assert (computed.errors, computed.er[A24]) == ([], pytest.approx(A_ER))
    assert computed.one("findings", code="review_unmatched")["value"] == review_id


def test_an_acceptance_that_is_dated_in_the_future_does_not_outlast_a_rejection(doubted):
    review_id = only_item(doubted)["review_id"]
    rows = f"{review_id},accepted,R1,2062-01-02,Fine\n{review_id},rejected,R2,2026-02-01,In kg\n"
    assert doubted.file("reviews.csv", HEADER + rows).compute(is_reviewed=True).held == {A24}


def test_a_sender_cannot_decide_nor_widen_a_threshold(doubted):
    item = only_item(doubted)
    doubted.file(
        "project_id=A/reviews.csv", f"{HEADER}{item['review_id']},accepted,Us,2025-01-02,Fine\n"
    )
    doubted.file("project_id=A/defaults.csv", "name,value,source\nreview_least_share,1,Us\n")
    computed = doubted.compute(is_reviewed=True)
    assert (
        computed.one("review_queue"),
        len(computed.rows("findings", code="review_not_taken")),
    ) == (item, 2)


def test_a_faulty_decision_leaves_its_item_open_and_holds_nothing(doubted):
    item = only_item(doubted)
    computed = doubted.file(
        "reviews.csv", f"{HEADER}{item['review_id']},ok,R,2025-01-02,Fine\n"
    ).compute(is_reviewed=True)
    assert (computed.one("review_queue"), computed.held) == (item, set())
    assert [error["code"] for error in computed.errors] == ["unknown_choice"]


def test_many_at_once_lose_nothing_and_keep_the_files_own_form(doubted, db):
    earlier = "Reason;Review ID;Decision;Reviewer;Reviewed on\r\nOld;r0;accepted;R;2025-01-02"
    [review_id] = doubted.file("office/reviews.csv", earlier).run(db).review_queue["review_id"]

    def add(number):
        decision = dict(decision="accepted", reviewer=f"R{number}", reason="a;b")
        return decide(db, doubted.folder, [review_id], decision)

    with ThreadPoolExecutor(6) as pool:
        [path] = set(pool.map(add, range(6)))
    assert path.read_bytes().startswith(earlier.encode() + b'\r\n"a;b";')
    assert biofuel_mrv.run(doubted.folder, db).exit_status == 0
    assert query(db, "SELECT count(DISTINCT reviewer) FROM records.reviews") == [(7,)]


def test_a_rise_stays_in_the_queue_until_it_is_gone(portfolio, published):
    db = published
    checks = "SELECT check_name, year, round(tonnes_at_stake), first_run_id FROM review_queue"
    for _ in range(2):
        portfolio.set("consumption", 1, electricity_mwh=4040).run(db)
        assert query(db, checks) == [("risen", 2024, 30, 2)]
    portfolio.set("consumption", 1, electricity_mwh=4000).set("products", 7, quantity=4e5).run(db)
    assert query(db, "SELECT check_name FROM review_queue") == [("co_product",)]


def test_sealed_days_cannot_become_ready_again(portfolio, db):
    with_periods(portfolio, "2023-01-01/2023-12-31").set("monitoring_periods", issued_tco2e=1).run(
        db
    )
    portfolio.set("monitoring_periods", issued_tco2e="", period_start="2023-12-31").run(db)
    assert query(db, "SELECT check_name FROM review_queue") == [("issued_before",)]
    assert query(db, STATUSES) == [("in_review",)]


def test_the_summary_leads_with_tonnes_held_and_to_review(doubted, db, capsys):
    doubted.run(db)
    main(["run", str(doubted.set("fuels", 3, quantity="?").write()), "--db", str(db)])
    lines = capsys.readouterr().out.splitlines()
    assert lines[1] == "Held:        1 project-year; 979 t CO2e when last computed"
    assert lines[3].startswith("To review:   1 item; about ")
