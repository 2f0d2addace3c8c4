"""The `review` command: the queue, one item's evidence, or a decision."""

import getpass
import json
import sys
from argparse import Namespace
from collections.abc import Iterator

from .._model.tables.review import REVIEW_QUEUE
from .._model.text import place, plural, write_rows
from .._warehouse.transfer import Row
from .arguments import MAX_REVIEW_ITEMS_LISTED
from .console import print_line, print_lines
from .decisions import decide, open_items, with_evidence
from .exit_status import DONE
from .summary import review_item_line

_BAR_WIDTH = 40


def review(arguments: Namespace) -> int:
    """Records the decision or prints the items, and returns the exit status."""
    if arguments.decision or arguments.question is not None:
        _record(arguments)
        return DONE

    items = with_evidence(arguments.db, arguments.ids) if arguments.ids else _chosen(arguments)
    if arguments.format == "json":
        print(json.dumps(items, indent=2, default=str))
    elif arguments.format == "csv":
        names = REVIEW_QUEUE.names
        write_rows(sys.stdout, names, ([item[name] for name in names] for item in items), "csv")
    elif arguments.ids:
        for item in items:
            print_lines(_evidence_lines(item))
    else:
        print_lines(_queue_lines(items, lists_all=arguments.all))
    return DONE


def _chosen(arguments: Namespace) -> list[Row]:
    return open_items(arguments.db, arguments.project, arguments.check, arguments.input)


def _record(arguments: Namespace) -> None:
    """Records the decision or question on each item, and lists those that no ID named."""
    review_ids = arguments.ids
    if not review_ids:
        items = _chosen(arguments)
        if not items:
            print_line("No such item is open, so nothing is recorded.")
            return
        review_ids = [item["review_id"] for item in items]
        # An item about a general list is decided for the other projects that use it too.
        every_item = open_items(arguments.db, None, None, None)
        chosen = set(review_ids)
        print_lines(review_item_line(item) for item in every_item if item["review_id"] in chosen)
    decision = dict(
        decision=arguments.decision or "asked",
        reviewer=getpass.getuser() if arguments.reviewer is None else arguments.reviewer,
        reason=arguments.reason or arguments.question,
    )
    path = decide(arguments.db, arguments.input, review_ids, decision)
    print_line(f"Recorded in {path}. It takes effect with the next run.")


def _queue_lines(items: list[Row], *, lists_all: bool) -> Iterator[str]:
    tonnes = sum(item["tonnes_at_stake"] for item in items)
    count = plural(len({item["review_id"] for item in items}), "item")
    yield f"{count} to review, with about {tonnes:,.0f} t CO2e at stake"
    listed = items if lists_all else items[:MAX_REVIEW_ITEMS_LISTED]
    yield from map(review_item_line, listed)
    if len(listed) < len(items):
        yield "--all lists the rest."


def _evidence_lines(item: Row) -> Iterator[str]:
    """Yields the item, its record, a bar chart of its series, and the decisions made on it."""
    yield review_item_line(item)
    if item["row"]:
        cells = ", ".join(f"{name} {value}" for name, value in item["row"].items())
        yield f"  {place(item['file'], item['sheet'], item['line'])} has: {cells}"
    points = [row for row in item["series"] if None not in (row["found"], row["expected"])]
    largest = max((max(row["found"], row["expected"]) for row in points), default=0)
    if largest > 0:
        yield f"  {'':<10}{'found':>12}{'expected':>12}"
        for row in points:
            bar = "#" * round(_BAR_WIDTH * row["found"] / largest)
            yield f"  {row['label']:<10}{row['found']:>12.6g}{row['expected']:>12.6g}  {bar}"
    for decision in item["decisions"]:
        yield "  {decision} by {reviewer} on {reviewed_on}: {reason}".format_map(decision)
