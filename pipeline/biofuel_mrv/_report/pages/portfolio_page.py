"""The page that an operator reads each morning."""

from markupsafe import Markup

from ..._model.tables.issuance import PERIOD_STATUSES
from ..._warehouse.status import BEHIND
from ..._warehouse.transfer import Connection, Row, fetch
from ..loading import latest_run
from . import charts
from .rendering import render

_MAX_BARS = 12

# Each gives the template a list of rows, under the same name.
_QUERIES = {
    "held": """
        SELECT sum(g.er_tco2e) AS last_er_tco2e, h.project_id, f.code, f.file, f.sheet, f.line,
               list(h.year ORDER BY h.year) AS years, f.column_name, f.value, f.message
        FROM holds h JOIN findings f USING (finding_id)
        LEFT JOIN last_good_results g ON g.project_id = h.project_id AND g.year = h.year
        GROUP BY ALL ORDER BY 1 DESC NULLS LAST, h.project_id, years""",
    "ineligible": """
        SELECT project_id, list(year ORDER BY year) AS years, paragraph, state,
               arg_max(detail, year) AS detail
        FROM eligibility JOIN emission_reductions USING (project_id, year)
        WHERE status = 'ineligible' AND state <> 'met'
        GROUP BY ALL ORDER BY project_id, paragraph""",
    "restatements": """
        FROM restatements WHERE run_id = (SELECT max(run_id) FROM runs)
        ORDER BY is_material DESC, abs(delta_er_tco2e) DESC, project_id, year""",
    # What needs attention but holds no project, and so is not under "held".
    "alerts": """
        SELECT * FROM findings
        WHERE code IN ('project_vanished', 'unknown_file', 'sealed_period_changed')
           OR (severity = 'error' AND code NOT IN (
               SELECT code FROM holds JOIN findings USING (finding_id)))
        ORDER BY severity, code, finding_id""",
    "review_queue": "FROM review_queue ORDER BY tonnes_at_stake DESC, review_id",
    "last_good": "SELECT count(*) AS years, sum(er_tco2e) AS er_tco2e FROM last_good_results",
    "warnings": """
        SELECT code, count(*) AS count FROM findings
        WHERE severity = 'warning' AND code <> 'default_used' GROUP BY ALL ORDER BY 2 DESC, 1""",
    "defaults_in_use": """
        SELECT column_name, count(DISTINCT project_id) AS projects FROM findings
        WHERE code = 'default_used' GROUP BY ALL ORDER BY 2 DESC, 1""",
    "behind": BEHIND,
    "periods": "FROM period_results ORDER BY project_id, period_start",
    "by_year": "SELECT year AS label, * FROM year_totals ORDER BY year",
    "by_portfolio": """
        SELECT coalesce(portfolio, '(none)') AS label, * FROM portfolio_totals
        ORDER BY creditable_tco2e DESC NULLS LAST, label""",
    # Credits arise per project, so this split, by tonnes of eligible biofuel, is only indicative.
    "by_feedstock": """
        WITH shares AS (
            SELECT e.project_id, e.year, e.feedstock,
                   e.biofuel_t / sum(e.biofuel_t) OVER (PARTITION BY e.project_id, e.year) AS share
            FROM feedstock_emissions e JOIN records.feedstocks f USING (plant_id, feedstock)
            WHERE e.biofuel_t > 0 AND f.source <> 'other')
        SELECT coalesce(feedstock, '(no feedstock)') AS label,
               sum(creditable_tco2e * coalesce(share, 1)) AS creditable_tco2e
        FROM emission_reductions LEFT JOIN shares USING (project_id, year)
        WHERE creditable_tco2e > 0 GROUP BY ALL ORDER BY 2 DESC, 1""",
    "projects": """
        SELECT project_id, p.name, p.portfolio, p.methodology, t.project_years, t.awaiting,
               t.er_tco2e, t.creditable_tco2e, c.covered_through,
               CASE WHEN t.held > 0 THEN 'held' WHEN t.ineligible > 0 THEN 'ineligible'
                    WHEN t.project_years > 0 THEN 'ok' ELSE 'no records' END AS status
        FROM project_totals t FULL JOIN records.projects p USING (project_id)
        LEFT JOIN (SELECT project_id, max(covered_through) AS covered_through
                   FROM emission_reductions GROUP BY ALL) c USING (project_id)
        ORDER BY project_id""",
    "totals": """
        SELECT sum(er_tco2e) AS er_tco2e, sum(creditable_tco2e) AS creditable_tco2e,
               coalesce(sum(held), 0) AS held, coalesce(sum(ineligible), 0) AS ineligible,
               coalesce(sum(awaiting), 0) AS awaiting
        FROM year_totals""",
}


def portfolio_page(connection: Connection, projects_with_pages: set[str]) -> bytes:
    tables = {name: fetch(connection, query) for name, query in _QUERIES.items()}
    bars = {
        "by_year": tables["by_year"],
        "by_portfolio": tables["by_portfolio"][:_MAX_BARS],
        "by_feedstock": tables["by_feedstock"][:_MAX_BARS],
    }
    return render(
        "portfolio.html",
        run=latest_run(connection),
        projects_with_pages=projects_with_pages,
        charts={name: _creditable_chart(name, rows) for name, rows in bars.items()},
        period_statuses=PERIOD_STATUSES,
        **tables,
    )


def _creditable_chart(name: str, rows: list[Row]) -> Markup:
    tonnes = {str(row["label"]): row["creditable_tco2e"] for row in rows}
    return charts.bars(name, f"Creditable tonnes {name.replace('_', ' ')}", tonnes)
