"""The sender's page can be forwarded as it is."""

import openpyxl
import pytest

from base_case import BaseCase, items_of
from biofuel_mrv._report.write import write_for_sender
from portfolio import MARKUP, shared


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The page and workbook of a project with a fault of each kind, beside a project B."""
    folder = tmp_path_factory.mktemp("for sender")
    base = BaseCase(folder / "in").with_peers(9).scale("cultivation", "area_ha", 0.4)
    base.scale("wastewater", "volume_m3", 0.5, ",2023").scale(
        "prices.csv", "price", 10, "kernel,2023"
    )
    base.change("fuels", lambda text: text + f"riverside,2022-01,lpg,{MARKUP},t\n")
    base.change(
        "fuels", lambda text: text + "hillcrest,2022-01,lpg,1,t\nhillcrust,2022-01,lpg,1,t\n"
    )
    for review_id, check_name in items_of(base.check(), "review_id", "check_name"):
        if check_name == "wastewater":
            base.decide(review_id, "rejected").set("reviews", -1, reason="They may be lying")
        elif check_name == "area_in_all":
            base.decide(review_id, "asked").set("reviews", -1, reason="=Which survey?")
    base.run(db := folder / "mrv.duckdb")
    page, workbook = write_for_sender(db, folder / "out", "A")
    sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(workbook)}
    return page.read_text("utf-8"), sheets


def test_it_says_what_to_correct_to_send_and_to_answer(written):
    page, sheets = written
    assert ("project_id=A/fuels.csv", None, 74, "quantity", MARKUP) in [
        row[:5] for row in sheets["To correct"]
    ]
    assert (MARKUP in page, "project_id=A/fuels.csv, line 74" in page) == (False, True)
    assert ("riverside", "2025-01-01") in {(row[0], str(row[2])[:10]) for row in sheets["To send"]}
    requests = [row[-1] for row in sheets["Questions"][1:]]
    assert requests == ["=Which survey?", "This figure was not accepted: please correct it."]
    assert all(request in page for request in requests)


@pytest.mark.parametrize(
    "secret", ["hillcrest", "to B", "like plants", "lying", "R1", "prices.csv"]
)
def test_it_has_nothing_of_other_projects_or_of_the_reviewers(written, secret):
    page, sheets = written
    assert secret not in page + str(sheets)


def test_it_asks_nothing_about_the_operators_exchange_rates(tmp_path, db):
    in_ringgit = shared("cases", "against-0.2.0", "kernels-in-ringgit")
    outcome = BaseCase(tmp_path / "in").lay_over(in_ringgit).run(db)
    assert items_of(outcome, "check_name", "file") == [
        ("first_exchange_rate", "exchange_rates.csv")
    ]
    page, _ = write_for_sender(db, tmp_path / "out", "A")
    assert "exchange_rates.csv" not in page.read_text("utf-8")
