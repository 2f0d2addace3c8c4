"""Writes docs/reference/ from the declarations. `make docs` runs it; a test keeps it current."""

from pathlib import Path

from biofuel_mrv._model.codes import CODES
from biofuel_mrv._model.defaults import GRADES, shipped_defaults
from biofuel_mrv._model.tables.declaration import LARGEST_NUMBER
from biofuel_mrv._model.tables.inputs import INPUTS
from biofuel_mrv._model.tables.outputs import OUTPUTS
from biofuel_mrv._model.units import UNITS
from biofuel_mrv._review.checks import CHECKS
from biofuel_mrv._review.measures import MEASURES
from biofuel_mrv._rules import CHAPTERS
from biofuel_mrv._rules.notation import for_people
from biofuel_mrv._rules.terms import Rule, walk
from biofuel_mrv._warehouse.views import VIEWS

FOLDER = Path(__file__).parent / "reference"
HOLDS = {
    "row": "what depends on the row",
    "rows": "what depends on the file's rows",
    "file": "all that the file may contain",
    "project": "the project that it is linked to",
    "year": "the project-year",
    "nothing": "",
}


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    cells = ([str(cell).replace("|", "\\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def page(title, introduction, sections):
    body = "".join(f"\n## {heading}\n\n{text}" for heading, text in sections.items())
    return f"<!-- Written by `make docs`. -->\n# {title}\n\n{introduction}\n{body}"


def describe(relation, header, row):
    key = ", ".join(f"`{name}`" for name in relation.key)
    return f"{relation.doc}. Key: {key}.\n\n" + table(header, map(row, relation.columns))


def input_column(column):
    bounds = f"{column.minimum:g} to {column.maximum:g}" if column.maximum < LARGEST_NUMBER else ""
    blank = "**required**" if column.required else "" if column.default is None else column.default
    return f"`{column.name}`", column.kind, blank, bounds, column.comment


def output_column(column):
    return f"`{column.name}`", column.sql_type, column.comment


def equations(rules):
    """Each rule, and after it any that are only its own parts."""
    named = {rule for chapter in CHAPTERS.values() for rule in chapter}
    for rule in rules:
        parts = [each for each in walk(rule.formula) if isinstance(each, Rule)]
        for each in dict.fromkeys([rule, *(part for part in parts if part not in named)]):
            meaning = f"{each.label} [{each.unit}]" if each.unit else each.label
            per = each.grain.name.removeprefix("By ").lower() + " row" * bool(each.grain.table)
            yield f"`{each.symbol}`", meaning, per, f"`{for_people(each.formula)}`", each.citation


def measures():
    def ratios(*names):
        values = dict(shipped_defaults().select("name", "value").rows())
        return [f"{name}, {values[f'review_ratio.{name}']:g}" if name else "" for name in names]

    for each in MEASURES:
        own = each.against_years, each.against_months, each.against_lists
        if each.total_noun:
            yield f"`{each.name}`", each.noun, *ratios(*own, None)
            only_peers = ratios(None, None, None, each.against_peers)
            yield f"`{each.name_among_peers}`", each.noun_among_peers, *only_peers
        else:
            yield f"`{each.name}`", each.noun, *ratios(*own, each.against_peers)


def pages():
    dimensions = dict.fromkeys(unit.dimension for unit in UNITS.values())
    units = [
        (kind, ", ".join(u.symbol for u in UNITS.values() if u.dimension == kind))
        for kind in dimensions
    ]
    relations = [*OUTPUTS.values(), *(view for view, _ in VIEWS)]
    return {
        "tables.md": page(
            "Input tables",
            "[Input](../input.md) says how files are read. No number may be negative.",
            {
                name: describe(
                    each, ["Column", "Kind", "If blank", "Range", "Meaning"], input_column
                )
                for name, each in INPUTS.items()
            }
            | {"Units": table(["Kind", "Units"], units)},
        ),
        "relations.md": page(
            "Relations",
            "The `main` schema. [SQL](../sql.md) covers `records` and `history`.",
            {
                each.name: describe(each, ["Column", "Type", "Meaning"], output_column)
                for each in relations
            },
        ),
        "equations.md": page(
            "Equations",
            "Every rule, as the run, `explain` and the workbook apply it, for a span of days "
            "such as a year. Σ is over the rows that belong to the subject. A name not defined "
            "here is an [input column](tables.md) or a [default](defaults.md).",
            {
                text.splitlines()[0]: table(
                    ["Symbol", "Meaning", "Per", "Equation", "Source"], equations(rules)
                )
                for text, rules in CHAPTERS.items()
            },
        ),
        "findings.md": page(
            "Finding codes",
            "A code never changes its meaning. Only an error holds results.",
            {
                f"{severity.capitalize()}s": table(
                    ["Code", "Meaning", "Remedy", "Holds"],
                    [
                        (f"`{name}`", code.meaning, code.remedy, HOLDS[code.puts_in_doubt])
                        for name, code in CODES.items()
                        if code.severity == severity
                    ],
                )
                for severity in ("error", "warning", "note")
            },
        ),
        "checks.md": page(
            "Review checks",
            "Each `check_name` of [the review queue](../review.md). A ratio is a "
            "[default](defaults.md) named `review_ratio.<name>`, and a published range is "
            "`review_limit.<check>` with `review_usual.<check>`.",
            {
                "Figures": table(
                    ["Check", "The figure", "Other years", "Other months", "Lists", "Peers"],
                    measures(),
                ),
                "Others": table(
                    ["Check", "Finds"],
                    [(f"`{x.name}`", x.meaning) for x in CHECKS],
                ),
            },
        ),
        "defaults.md": page(
            "Defaults",
            "[Input](../input.md#overriding-a-default) says how to override one.",
            {
                f"Grade {grade}: {GRADES[grade]}": table(
                    ["Name", "Value", "Unit", "Source"],
                    [
                        (f"`{name}`", f"{value:g}", unit, source)
                        for name, value, unit, source, _ in rows.rows()
                    ],
                )
                for (grade,), rows in sorted(
                    shipped_defaults().partition_by("grade", as_dict=True).items()
                )
            },
        ),
    }


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in pages().items():
        (FOLDER / name).write_text(text, encoding="utf-8")
