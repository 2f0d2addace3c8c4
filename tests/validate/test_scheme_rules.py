"""The schemes' own rules on dates and warming potentials. They change no figure."""

import pytest

from portfolio import with_periods


@pytest.mark.parametrize(
    ("scheme", "gwp", "crediting", "period", "warned_of"),
    [
        ("article_6_4", "ar5", "2019/2025", "2021/2023", []),  # moved over from the CDM
        ("article_6_4", "ar5", "2019/2025", "2020/2023", ["period_start"]),
        ("article_6_4", "ar5", "2021/2026", None, ["crediting_end"]),
        ("article_6_4", "ar6", "2021/2025", None, ["gwp"]),
        ("cdm", "", "2021/2029", None, []),
        ("cdm", "", "2020/2029", None, ["gwp"]),
        ("cdm", "ar4", "2020/2029", "2020/2021", ["period_end"]),
        ("cdm", "sar", "2005/2012", None, []),
        ("icm", "ar6", "2025/2029", None, []),
        ("icm", "ar5", "2024/2029", None, ["crediting_start", "gwp"]),
        ("other", "sar", "2020/2029", "2020/2024", []),
    ],
)
def test_the_warnings(portfolio, scheme, gwp, crediting, period, warned_of):
    first, last = crediting.split("/")
    days = dict(crediting_start=f"{first}-01-01", crediting_end=f"{last}-12-31")
    portfolio.set("projects", 0, scheme=scheme, gwp=gwp, **days)
    if period:
        with_periods(portfolio, "{}-01-01/{}-12-31".format(*period.split("/")))
    findings = portfolio.compute().rows("findings", project_id="A")
    columns = (row["column_name"] for row in findings if row["code"].startswith("scheme_"))
    assert sorted(columns) == warned_of
