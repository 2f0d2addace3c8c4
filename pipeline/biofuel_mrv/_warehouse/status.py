"""The state of the registry in a few figures. It needs only DuckDB, so that it is quick."""

from typing import Any

from .transfer import Connection, fetch

# Each project that owes records: for how many months by the last run, and of which tables.
BEHIND = """
    SELECT project_id, min(period_start) AS since,
        date_diff('month', min(period_start), (SELECT max(started_at) FROM runs)) AS months,
        list(DISTINCT table_name ORDER BY table_name) AS tables
    FROM owed GROUP BY project_id ORDER BY months DESC, project_id"""

_LAST_RUN = "(SELECT max(run_id) FROM runs)"
# Each gives one row. The project or item that it names is the one to look at first.
_QUERIES = {
    "last_run": "SELECT run_id, finished_at, version, errors FROM runs ORDER BY 1 DESC LIMIT 1",
    "new": f"""
        SELECT (SELECT count(DISTINCT file) FROM history.files
                WHERE first_run_id = {_LAST_RUN}) AS files,
            (SELECT count(*) FROM history.emission_reductions now
             WHERE status = 'held' AND first_run_id = {_LAST_RUN} AND NOT EXISTS (
                 FROM history.emission_reductions old
                 WHERE (old.project_id, old.year) = (now.project_id, now.year)
                     AND old.status = 'held' AND old.last_run_id = {_LAST_RUN} - 1))
                AS held_project_years,
            (SELECT count(DISTINCT review_id) FROM review_queue
             WHERE first_run_id = {_LAST_RUN}) AS review_items,
            (SELECT count(*) FROM _store.ready_periods
             JOIN period_results USING (project_id, period_start)
             WHERE first_run_id = {_LAST_RUN} AND net_tco2e > 0) AS ready_periods,
            (SELECT count(*) FROM restatements WHERE run_id = {_LAST_RUN}) AS restatements,
            (SELECT count(*) FROM findings WHERE code = 'project_vanished') AS vanished_projects""",
    "held": """
        SELECT count(*) AS project_years, count(DISTINCT project_id) AS projects,
            if(count(*) = 0, 0, sum(last.er_tco2e)) AS tco2e,
            first(project_id ORDER BY last.er_tco2e DESC NULLS LAST, project_id) AS project_id
        FROM emission_reductions LEFT JOIN last_good_results last USING (project_id, year)
        WHERE emission_reductions.status = 'held'""",
    # The tonnes are those of the periods that have ended, and wait only for records.
    "owed": f"""
        WITH waiting AS (
            SELECT project_id, sum(creditable_tco2e) AS tco2e FROM period_results
            WHERE status = 'open' AND (project_id, period_start) IN (
                SELECT project_id, period_start FROM period_conditions
                WHERE condition = 'has_ended' AND is_met)
            GROUP BY project_id)
        SELECT count(*) AS projects, max(months) AS most_months, coalesce(sum(tco2e), 0) AS tco2e,
            first(project_id ORDER BY tco2e DESC NULLS LAST, months DESC, project_id) AS project_id
        FROM ({BEHIND}) LEFT JOIN waiting USING (project_id)""",
    "review": """
        SELECT count(DISTINCT review_id) AS items, coalesce(sum(tonnes_at_stake), 0) AS tco2e,
            count(DISTINCT review_id) FILTER (question IS NOT NULL) AS waiting_for_sender
        FROM review_queue""",
    "ready": """
        SELECT count(*) FILTER (net_tco2e > 0) AS periods, coalesce(sum(net_tco2e), 0) AS tco2e,
            count(*) FILTER (net_tco2e = 0) AS periods_with_0_t,
            first(project_id ORDER BY net_tco2e DESC, project_id, period_start) AS project_id,
            first(period_start ORDER BY net_tco2e DESC, project_id, period_start) AS period_start
        FROM period_results WHERE status = 'ready'""",
    "over_issued": """
        SELECT count(*) AS periods, coalesce(sum(over_issued_tco2e), 0) AS tco2e
        FROM period_results WHERE over_issued_tco2e > 0""",
}


def registry_status(connection: Connection) -> dict[str, Any]:
    """Returns the last run, what is new in it, and what is held, owed, to review and ready."""
    return {name: fetch(connection, query)[0] for name, query in _QUERIES.items()}
