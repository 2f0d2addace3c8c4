"""The `diff` command: the restatements between two runs, and their net effect."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from .._model.tables.audit import RESTATEMENTS
from .._model.text import plural, write_rows
from .._warehouse.differences import NET_COLUMNS, differences
from .console import print_line, print_lines
from .exit_status import DONE

Row = dict[str, Any]


def diff(arguments: Namespace) -> int:
    """Prints the differences, and returns the exit status."""
    first, last, restatements, net = differences(arguments.db, arguments.first, arguments.last)
    if arguments.format != "text":
        names, rows = (NET_COLUMNS, net) if arguments.net else (RESTATEMENTS.names, restatements)
        cells = ([row[name] for name in names] for row in rows)
        write_rows(sys.stdout, names, cells, arguments.format)
        return DONE
    if first == 0:
        print_line("Run 1 is the first, so it restates nothing.")
        return DONE
    print_line(f"From run {first} to run {last}: {plural(len(restatements), 'restatement')}")
    if not arguments.net:
        for restatement in restatements:
            print_lines(_restatement_lines(restatement))
    if restatements:
        print_lines(_net_lines(net))
    return DONE


def _restatement_lines(row: Row) -> Iterator[str]:
    flag = f", MATERIAL (over {row['materiality_threshold']:.1%})" if row["is_material"] else ""
    yield f"{row['project_id']} {row['year']}: {row['change']} in run {row['run_id']}{flag}"
    yield f"    {_before_and_after(row)}"
    deltas = {term.upper(): row[f"delta_{term}_tco2e"] for term in ("er", "be", "pe", "le")}
    if deltas["ER"] is not None:
        yield "    " + ", ".join(f"{term} {delta:+,.3f}" for term, delta in deltas.items())
    yield f"    cause: {row['cause']}"
    if row["issued_periods"]:
        yield f"    touches what was issued for {row['issued_periods']}"


def _net_lines(rows: list[Row]) -> Iterator[str]:
    yield f"Net movement: {plural(len(rows), 'project-year')}"
    for row in rows:
        yield f"    {row['project_id']} {row['year']}: {_before_and_after(row)}"
    for column, label, number_format in (
        ("delta_er_tco2e", "ER", "+,.3f"),
        ("delta_creditable_tco2e", "creditable", "+,"),
    ):
        deltas = [row[column] for row in rows if row[column] is not None]
        if not deltas:
            continue
        line = f"    In all, {label} {sum(deltas):{number_format}} t"
        if len(deltas) < len(rows):
            line += f", but for {plural(len(rows) - len(deltas), 'project-year')} not known"
        yield line


def _before_and_after(row: Row) -> str:
    before = _result(
        row["previous_status"], row["previous_er_tco2e"], row["previous_creditable_tco2e"]
    )
    after = _result(row["status"], row["er_tco2e"], row["creditable_tco2e"])
    return f"{before} -> {after}"


def _result(status: str | None, er_tco2e: float | None, creditable_tco2e: int | None) -> str:
    if er_tco2e is None:
        return status or "absent"
    creditable = "unknown" if creditable_tco2e is None else f"{creditable_tco2e:,}"
    return f"{er_tco2e:,.3f} t ({status}, creditable {creditable})"
