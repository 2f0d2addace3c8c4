"""The pages, in a real browser."""

import datetime as dt
import shutil

import pytest
from playwright.sync_api import sync_playwright

import biofuel_mrv
from biofuel_mrv._report.write import write_for_sender, write_pack, write_reports
from biofuel_mrv._starters.synthetic import generate
from portfolio import MARKUP, query

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


@pytest.fixture
def page():
    """Fails the test on any network request, console error or dialog."""
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page()
        page.on(
            "request",
            lambda request: (
                request.url.startswith(("file:", "data:")) or faults.append(request.url)
            ),
        )
        page.on("console", lambda message: message.type != "error" or faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        yield page
        browser.close()
    assert faults == []


def ids(page):
    return page.locator("#projects tbody td:first-child").all_inner_texts()


def test_sort_filter_and_follow_a_link_on_a_phone(page, example_reports):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto((example_reports / "index.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.get_by_role("button", name="Creditable").click()
    assert ids(page)[:3] == ["IN-JATROPHA", "GAS-PLANT", "CHP-ALL-TO-MAIN"]
    page.get_by_role("button", name="Creditable").click()
    assert ids(page)[0] == "MY-PALM"
    page.fill("#search", "latin")
    assert ids(page) == ["BR-SOY", "BR-CANE"]
    page.select_option("#status", "ineligible")
    assert ids(page) == ["BR-CANE"]

    page.locator("#projects a").click()
    assert page.locator("h1").inner_text().startswith("Sugarcane ethanol")
    assert page.locator("h2").all_inner_texts()[:5] == [
        "1. Baseline emissions",
        "2. Project emissions",
        "3. Leakage",
        "4. Emission reductions",
        "5. Comparison with the estimate",
    ]
    assert page.locator("svg[role=img]").count() == 4
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_long_table_is_paged_and_searched_whole(page, tmp_path, db):
    generate(tmp_path / "input", 132, 1, 1, in_folders=False)
    biofuel_mrv.run(tmp_path / "input", db)
    write_reports(db, tmp_path / "out", "PRJ-000001")
    page.goto((tmp_path / "out" / "index.html").as_uri())
    assert len(ids(page)) == 100
    page.click("#next")
    assert page.inner_text("#shown") == "Showing 101 to 120 of 120."
    page.fill("#search", "prj-000131")
    assert ids(page) == ["PRJ-000131"]


def test_markup_shows_as_text(page, hostile_reports):
    page.goto((hostile_reports / "index.html").as_uri())
    assert ids(page) == ["../x", "=1+1"]
    page.get_by_role("link", name="=1+1").last.click()
    assert page.locator("h1").inner_text() == MARKUP


def test_the_periods_from_the_timeline_to_a_pack(page, example_db, example_reports, tmp_path):
    page.goto((example_reports / "index.html").as_uri())
    [(ready,)] = query(
        example_db, "SELECT sum(net_tco2e) FROM period_results WHERE status = 'ready'"
    )
    assert page.locator("#periods .tile strong").all_inner_texts() == [f"{ready:,}", "35", "35"]
    bars = page.locator("#timelines tr", has_text="MY-PALM").locator(".timeline span")
    assert bars.all_inner_texts() == ["issued", "ready", "open"]
    issued, ready, _ = (bar.bounding_box() for bar in bars.all())
    assert issued["x"] + issued["width"] == pytest.approx(ready["x"], abs=1)
    assert issued["width"] / ready["width"] == pytest.approx(1.5, abs=0.05)
    page.select_option("#timeline-status", "open")
    assert page.locator("#timelines tbody td:first-child").all_inner_texts() == [
        "ID-UCO",
        "MY-PALM",
    ]

    pack, _ = write_pack(example_db, tmp_path, "MY-PALM", dt.date(2022, 1, 1), as_sealed=True)
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(pack.as_uri())
    assert [heading[3:].split(",")[0] for heading in page.locator("h2").all_inner_texts()] == [
        *("The project", "Implementation", "Monitoring", "Data and parameters", "Calculation"),
        "Files",
    ]
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_an_item_leads_from_the_morning_view_to_its_chart(page, portfolio, db, tmp_path):
    portfolio.set("products", 7, quantity=400_000, product=MARKUP).set(
        "products", 3, product=MARKUP
    )
    portfolio.run(db, reports=tmp_path / "out")
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto((tmp_path / "out" / "index.html").as_uri())
    assert page.locator(".tile span:first-child").all_inner_texts()[:2] == ["Held", "To review"]
    assert "baseline_ef_t_per_gj (1 project)" in page.inner_text("#defaults")
    assert "default_used" not in page.content()
    assert page.locator("#behind tbody td:first-child").all_inner_texts() == ["A", "B"]
    page.locator("#review + div a").click()
    item = page.locator(".item:target")
    assert MARKUP in item.inner_text()
    assert item.locator("svg[role=img] .dot").count() == 2
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_senders_page_fits_a_phone_and_prints(page, portfolio, db, tmp_path):
    portfolio.set("products", 7, quantity=400_000).set("fuels", 0, quantity=MARKUP).run(db)
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(write_for_sender(db, tmp_path / "out", "A")[0].as_uri())
    assert page.locator("h2").all_inner_texts()[:2] == ["Please correct", "Please send"]
    assert MARKUP in page.inner_text("#to-correct")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.pdf(format="A4").startswith(b"%PDF")


def test_a_process_is_shown_with_its_products_and_a_diagram(page, example_db, tmp_path):
    [path, _] = write_pack(example_db, tmp_path, "MY-PALM", dt.date(2022, 1, 1), as_sealed=True)
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(path.as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    mill = page.locator("table.products").first.inner_text()
    assert "AF₂ = 0.8811" in mill  # TOOL25's own example
    assert ("586.00 EUR/t" in mill, "Market price (TOOL25 para 10(a))" in mill) == (True, True)
    boxes = page.locator("svg.flow g").evaluate_all(
        "boxes => boxes.map(box => [box.querySelector('.title').textContent, box.getBBox().width])"
    )
    assert {"Field", "Mill", "Biofuel plant", "Biofuel"} <= {title for title, _ in boxes}
    assert {width for _, width in boxes} == {136}  # no text runs out of its box
