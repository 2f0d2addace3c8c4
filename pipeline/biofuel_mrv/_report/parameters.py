"""The fixed parameters that a period's pack lists, each with the day on which it last changed."""

from collections import defaultdict

from .._model.parameters import PARAMETER_TABLES
from .._rules import grains as g
from .._warehouse.transfer import Row
from .project import Project

_TABLE_ORDER = [table.name for table in PARAMETER_TABLES]


def fixed_parameters(project: Project) -> list[Row]:
    """Returns each stated cell of the register and of the lists that the project uses.

    `changed_on` is the day of the run that first read its value, and `before` any earlier value. A
    cell that was stated and is now blank is listed too.
    """
    used = {None, project.register.get("country"), *project.records["products"]["product"]}
    used |= {rates.cells["currency"] for rates in project.evaluator.rows[g.RATE_LIST]}
    versions_by_row = defaultdict(list)
    for version in project.rows("parameters"):  # in the order of their runs
        if version["applies_to"] in used:
            key = version["table_name"], version["subject"], version["project_id"] is None
            versions_by_row[key].append(version)

    listed = []
    for (table, subject, is_general), versions in versions_by_row.items():
        if versions[-1]["last_run_id"] is None:
            row = dict(table_name=table, subject=subject, is_general=is_general)
            listed += [row | cell for cell in _cells_with_last_change(versions)]
    return sorted(listed, key=lambda cell: _TABLE_ORDER.index(cell["table_name"]))


def _cells_with_last_change(versions: list[Row]) -> list[Row]:
    cells: dict[str, Row] = {}
    for version in versions:
        lines = filter(None, version["cells"].split("\n"))
        values = dict(line.split("=", 1) for line in lines)
        for name in dict.fromkeys([*cells, *values]):
            value, before = values.get(name), cells.get(name, {}).get("value")
            if value != before:
                was = None if version is versions[0] else before or "blank"
                changed_on = version["first_read_on"]
                cells[name] = dict(column_name=name, value=value, changed_on=changed_on, before=was)
    return list(cells.values())
