"""The `review` command: the queue, one item's evidence, or a decision."""

import getpass
import json
import sys
from argparse import Namespace
from collections.abc import Iterator

from .._tables.review import REVIEW_QUEUE
from .._text import place, plural, write_rows
from .._warehouse.connection import Row
from .console import item_line, say
from .decisions import decide, open_items, with_evidence

_MOST_LISTED = 50
_BAR_WIDTH = 40


def review(arguments: Namespace) -> int:
    if arguments.decision:
        reviewer = getpass.getuser() if arguments.reviewer is None else arguments.reviewer
        decision = dict(decision=arguments.decision, reviewer=reviewer, reason=arguments.reason)
        path = decide(arguments.db, arguments.input, arguments.ids, decision)
        say(f"Recorded in {path}. It takes effect with the next run.")
        return 0

    found = (
        with_evidence(arguments.db, arguments.ids)
        if arguments.ids
        else open_items(arguments.db, arguments.project)
    )
    if arguments.format == "json":
        print(json.dumps(found, indent=2, default=str))
    elif arguments.format == "csv":
        names = REVIEW_QUEUE.names
        write_rows(sys.stdout, names, ([row[name] for name in names] for row in found), "csv")
    elif arguments.ids:
        say(*(line for item in found for line in _evidence_lines(item)))
    else:
        tonnes = sum(row["tonnes_at_stake"] for row in found)
        say(f"{plural(len(found), 'item')} to review, with about {tonnes:,.0f} t CO2e at stake")
        shown = found if arguments.all else found[:_MOST_LISTED]
        say(*map(item_line, shown), *["--all lists the rest."] * (len(shown) < len(found)))
    return 0


def _evidence_lines(item: Row) -> Iterator[str]:
    yield item_line(item)
    if item["row"]:
        cells = ", ".join(f"{name} {value}" for name, value in item["row"].items())
        yield f"  {place(item['file'], item['sheet'], item['line'])} has: {cells}"
    points = [row for row in item["series"] if None not in (row["found"], row["expected"])]
    top = max((max(row["found"], row["expected"]) for row in points), default=0)
    if top > 0:
        yield f"  {'':<10}{'found':>12}{'expected':>12}"
        for row in points:
            bar = "#" * round(_BAR_WIDTH * row["found"] / top)
            yield f"  {row['label']:<10}{row['found']:>12.6g}{row['expected']:>12.6g}  {bar}"
    for each in item["decisions"]:
        yield "  {decision} by {reviewer} on {reviewed_on}: {reason}".format_map(each)
