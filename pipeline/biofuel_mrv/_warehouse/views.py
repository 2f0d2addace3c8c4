"""The views: totals, comparisons and history, each declared with its columns."""

from typing import NamedTuple

from .._model.tables.audit import DEFAULTS_USED, FILE, RUN_ID, SHA256, count
from .._model.tables.declaration import Column, Table
from .._model.tables.register import PROJECT_ID, YEAR
from .._model.tables.results import (
    CREDITABLE,
    EMISSION_REDUCTIONS,
    ER,
    FIGURES,
    PORTFOLIO,
    STATUS,
    plain,
    tco2e,
)

_FIGURE_NAMES = ", ".join(column.name for column in FIGURES)


class View(NamedTuple):
    declaration: Table
    query: str


def _totals(name: str, doc: str, *key: Column) -> View:
    """Returns a view of `emission_reductions`, summed by the key."""
    counts = (
        count("project_years", "Project-years in the group"),
        count("held", "Of those, held: their figures are not in these sums"),
        count("ineligible", "Of those, ineligible: their figures are, but earn nothing"),
        count(
            "awaiting", "Of those, held or after a held year: their creditable tonnes are unknown"
        ),
    )
    names = [column.name for column in key]
    # Summed as decimals, so that a total is the same however the threads divide the rows.
    sums = ", ".join(
        f"sum({column.name}::DECIMAL(38, 9))::{column.sql_type} AS {column.name}"
        for column in FIGURES
    )
    query = (
        f"SELECT {', '.join(names)}, count(*) AS project_years, "
        "count(*) FILTER (status = 'held') AS held, "
        "count(*) FILTER (status = 'ineligible') AS ineligible, "
        f"count(*) FILTER (creditable_tco2e IS NULL) AS awaiting, {sums} "
        f"FROM emission_reductions GROUP BY {', '.join(names)}"
    )
    return View(Table(name, doc, tuple(names), (*key, *counts, *FIGURES)), query)


def _by_run(name: str, doc: str, history: str, key: tuple[str, ...], *columns: Column) -> View:
    """Returns a view of a table in `history`, with each row once for every run that had it."""
    query = (
        f"SELECT r.run_id, {', '.join(f'h.{column.name}' for column in columns)} "
        f"FROM runs r JOIN history.{history} h "
        "ON r.run_id BETWEEN h.first_run_id AND coalesce(h.last_run_id, r.run_id)"
    )
    return View(Table(name, doc, ("run_id", *key), (RUN_ID, *columns)), query)


VIEWS = [
    _totals("portfolio_totals", "Totals by portfolio", PORTFOLIO),
    _totals("project_totals", "Totals by project", PORTFOLIO, PROJECT_ID),
    _totals("year_totals", "Totals by monitoring year", YEAR),
    View(
        Table(
            "reductions_vs_estimates",
            "Reductions beside the design document's estimate",
            ("project_id", "year"),
            (
                PROJECT_ID,
                YEAR,
                STATUS,
                ER,
                CREDITABLE,
                tco2e("estimate", "The estimate; NULL if none is registered"),
                tco2e("difference", "ER less the estimate"),
                plain("ratio", "ER over the estimate", "number"),
            ),
        ),
        """SELECT r.project_id, r.year, r.status, r.er_tco2e, r.creditable_tco2e,
                  e.er_tco2e AS estimate_tco2e, r.er_tco2e - e.er_tco2e AS difference_tco2e,
                  r.er_tco2e / nullif(e.er_tco2e, 0) AS ratio
           FROM emission_reductions r LEFT JOIN records.estimates e USING (project_id, year)""",
    ),
    View(
        Table(
            "last_good_results",
            "For each project-year that is held now, its figures when it was last computed",
            ("project_id", "year"),
            (PROJECT_ID, YEAR, STATUS, *FIGURES, RUN_ID),
        ),
        f"""SELECT project_id, year, status, {_FIGURE_NAMES}, last_run_id AS run_id
            FROM (SELECT h.*, row_number() OVER (
                      PARTITION BY h.project_id, h.year ORDER BY h.first_run_id DESC) AS age
                  FROM history.emission_reductions h
                  JOIN emission_reductions n ON n.project_id = h.project_id AND n.year = h.year
                  WHERE n.status = 'held' AND h.status <> 'held')
            WHERE age = 1""",
    ),
    _by_run(
        "results_by_run",
        "emission_reductions as each run published it",
        "emission_reductions",
        EMISSION_REDUCTIONS.key,
        *EMISSION_REDUCTIONS.columns,
    ),
    _by_run("files_by_run", "The files that each run read", "files", ("file",), FILE, SHA256),
    _by_run(
        "defaults_by_run",
        "The defaults of each run",
        "defaults",
        DEFAULTS_USED.key,
        *DEFAULTS_USED.columns,
    ),
]
