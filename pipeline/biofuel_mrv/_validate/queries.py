"""The form of a check that spans rows: a query for the rows at fault, and what to say of them."""

from collections.abc import Iterable
from typing import NamedTuple

import polars as pl

from .._model.findings import concat_findings, findings_for


class FindingQuery(NamedTuple):
    """One finding for each row that `rows` gives. The other fields are as in `findings_for`."""

    rows: pl.LazyFrame | pl.DataFrame
    code: str
    problem: str | pl.Expr
    column: str | None = None
    value: pl.Expr | None = None


def collect_findings(queries: Iterable[FindingQuery]) -> pl.DataFrame:
    """Returns the findings of all the queries, in their order."""
    queries = list(queries)
    # Most queries run on yearly summaries, where the streaming engine's start-up is the main cost.
    results = pl.collect_all([query.rows.lazy() for query in queries], engine="in-memory")
    return concat_findings(
        findings_for(rows, query.code, query.problem, query.column, query.value)
        for query, rows in zip(queries, results, strict=True)
    )
