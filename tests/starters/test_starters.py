"""The templates and the synthetic portfolios that people start from."""

import openpyxl
import pytest

from portfolio import BASE_ER, Computed, query


def test_csv_templates_filled_in_give_the_same_results(cli, portfolio):
    assert cli("init", portfolio.folder)[0] == 0
    assert cli("init", portfolio.folder)[0] == 1
    for name, rows in portfolio.tables.items():
        path = portfolio.folder / f"{name}.csv"
        text = path.read_text("utf-8")
        header = text.splitlines()[-1].split(",")
        path.write_text(
            text + "".join(",".join(row.get(c, "") for c in header) + "\n" for row in rows), "utf-8"
        )
    computed = Computed(portfolio.folder)
    assert computed.er == pytest.approx(BASE_ER)
    assert {row["code"] for row in computed.rows("findings")} == {"default_used"}


def test_the_workbook_template_has_lists_and_reads_back(cli, portfolio):
    cli("init", portfolio.folder, "--format", "xlsx")
    path = portfolio.folder / "monitoring.xlsx"
    workbook = openpyxl.load_workbook(path)
    assert '"light,heavy,rail"' in [
        rule.formula1 for rule in workbook["transport"].data_validations.dataValidation
    ]
    for name, rows in portfolio.tables.items():
        header = [cell.value for cell in workbook[name][1]]
        for row in rows:
            workbook[name].append([row.get(column) or None for column in header])
    workbook.save(path)
    assert Computed(portfolio.folder).er == pytest.approx(BASE_ER)


def test_generated_portfolios_are_seeded_valid_and_alike_in_both_layouts(cli, tmp_path, db):
    for name, options in {
        "large": [],
        "folders": ["--layout", "folders"],
        "other": ["--seed", 2],
    }.items():
        assert cli("generate", tmp_path / name, "--plants", 24, *options)[0] == 0
    assert cli("generate", tmp_path / "large")[0] == 1
    for name in ("large", "folders", "other"):
        assert cli("run", tmp_path / name, "--db", db)[0] == 0
    assert query(db, "SELECT run_id, count(*) FROM restatements GROUP BY 1") == [(3, 22 * 3)]


def test_ten_synthetic_years_are_clean_and_in_the_past(cli, tmp_path):
    assert cli("generate", tmp_path / "in", "--plants", 11, "--years", 10)[0] == 0
    computed = Computed(tmp_path / "in")
    assert {row["code"] for row in computed.rows("findings")} <= {
        *("default_used", "late_calibration", "claim_as_sent"),
    }
    assert {year for _, year in computed.er} == set(range(2016, 2026))
    assert computed.table("period_results")["period_end"].max().year == 2025
