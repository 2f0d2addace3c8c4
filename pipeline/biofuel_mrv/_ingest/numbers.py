"""Parses numbers in any common style, deciding each file's decimal mark on its evidence.

Every cell is read twice: `by_point`, as if the point were the decimal mark, and `by_comma`. A cell
that only one of them fits is evidence. A cell such as 1.299, which fits both, follows the evidence.
"""

import polars as pl

from .._model.findings import Parsed, concat_findings, findings_for, format_number
from .._model.frames import look_up
from .._model.tables.inputs import ORIGIN
from .header_fields import Field
from .labels import Meaning, Stated, find_currency, meaning_of
from .layout import Layout
from .markers import ANY_MARKER, EXACT_NUMBER
from .spelling import tidy

# A mark is a file's decimal mark if it has this many times as much evidence as the other.
_MAJORITY = 4

_THOUSANDS_OR_DECIMALS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
# A number in any style, with the text before and after it.
_LABELLED_NUMBER = (
    r"^(?P<before>R[ps]\.|[^\d+-]*?)\s*"
    rf"(?P<digits>[+-]?[.,]?\d(?:[\d.,' ]*\d)?[.,]?(?:[eE][+-]?\d+)?{EXACT_NUMBER}?)(?P<after>.*)$"
)
_MEANING_SCHEMA = dict.fromkeys(Meaning._fields, pl.String) | {"factor": pl.Float64}
_TEXT, _BY_POINT, _BY_COMMA = pl.col("text"), pl.col("by_point"), pl.col("by_comma")


def parse_numbers(rows: pl.DataFrame, layout: Layout) -> Parsed:
    """Returns the rows with every number a float in our unit, and findings for those that fail.

    If cells show a currency or a unit, the rows gain `shown_currency` or `shown_unit`.
    """
    fields = [field for field in layout.match.fields if layout.match.is_number(field)]
    candidates, findings = {}, []
    for field in (field for field in fields if rows[field.name].dtype == pl.String):
        cells = _read_plain(rows[field.name])
        # The slower parser sees only the cells that casts could not read.
        is_formatted = _TEXT.is_not_null() & _BY_POINT.is_null() & _BY_COMMA.is_null()
        indexes = cells.select(is_formatted).to_series().arg_true()
        if len(indexes):
            parsed = _read_formatted(rows[indexes], field, layout)
            findings.append(_report_labels(parsed, field.name))
            parsed = parsed.with_columns(
                pl.when(pl.col("code").is_null()).then(pl.col(cells.columns))
            )
            cells = cells.with_columns(
                column.scatter(indexes, parsed[column.name]) for column in cells
            )
            rows = _with_shown(rows, indexes, parsed)
        candidates[field.name] = cells

    if candidates:
        uses_point = _uses_decimal_point(rows["part"], list(candidates.values()), layout)
        for name, cells in candidates.items():
            cells = cells.with_columns(rows["part"], rows["line"], value=_choose(uses_point))
            findings.append(_report_failures(cells, name))
            rows = rows.with_columns(cells["value"].alias(name))

    for field in (field for field in fields if field.scale != 1):
        # A negative number stays as written, so that its finding shows what the file says.
        number = pl.col(field.name)
        rows = rows.with_columns(pl.when(number > 0).then(number * field.scale).otherwise(number))
    return rows, concat_findings(findings)


def _read_plain(texts: pl.Series) -> pl.DataFrame:
    """Returns each cell's `text`, `by_point` and `by_comma`; null where that mark does not fit."""
    with_point = _to_float(_TEXT)
    with_either_mark = _to_float(_TEXT.str.replace(",", ".", literal=True))
    with_thousands_mark = pl.when(_TEXT.str.contains(_THOUSANDS_OR_DECIMALS)).then(
        (with_either_mark * 1000).round()
    )
    has_point = _TEXT.str.contains(".", literal=True)
    by_comma = pl.when(has_point).then(with_thousands_mark).otherwise(with_either_mark)
    return (
        texts.to_frame("text")
        .lazy()
        .with_columns(
            by_point=pl.coalesce(_exact_number(_TEXT), with_point, with_thousands_mark),
            by_comma=pl.coalesce(by_comma, _exact_number(_TEXT)),
        )
        .collect()
    )


def _read_formatted(rows: pl.DataFrame, field: Field, layout: Layout) -> pl.DataFrame:
    """Returns the same for cells with digit groups, brackets or labels, and their `Meaning`."""
    text = pl.col(field.name).str.strip_chars().replace("", None)
    number = text.str.normalize("NFKC").str.replace("−", "-").str.replace_all("’", "'")
    number = number.str.replace(r"^\((.*)\)$", "-$1")  # accountants write (5) for -5
    of_header = {name: value for each in layout.match.fields for name, value in each.implied_values}
    stated = {
        f"stated_{name}": pl.coalesce(
            pl.col(name).cast(pl.String) if name in rows else None,
            pl.lit(of_header.get(name), pl.String),
        )
        for name in ("unit", "currency")
    }
    cells = rows.select(*ORIGIN, number.str.extract_groups(_LABELLED_NUMBER), text=text, **stated)
    cells = cells.unnest(field.name).with_columns(
        label=pl.concat_str("before", "after", separator=" ").fill_null("").str.strip_chars()
    )
    key = ["label", *stated]
    meanings = _with_meanings(cells.select(key).unique(), field, layout)
    digits, factor = pl.col("digits"), pl.col("factor").fill_null(1)
    exact = _exact_number(digits)
    return cells.join(meanings, on=key, nulls_equal=True, maintain_order="left").with_columns(
        by_point=pl.coalesce(exact, _grouped_number(digits, decimal=".", thousands=",")) * factor,
        by_comma=pl.coalesce(exact, _grouped_number(digits, decimal=",", thousands=".")) * factor,
    )


def _with_meanings(labels: pl.DataFrame, field: Field, layout: Layout) -> pl.DataFrame:
    column, meanings = layout.table.by_name[field.name], []
    for label, unit, currency in labels.iter_rows():
        currency = tidy(currency or "") or ""
        currency = find_currency(currency) or find_currency(currency.upper())
        stated = Stated(column, field, tidy(unit or ""), currency, layout.settings.ton)
        meanings.append(meaning_of(label, stated) if label else Meaning())
    return labels.hstack(pl.DataFrame(meanings, schema=_MEANING_SCHEMA, orient="row"))


def _report_labels(cells: pl.DataFrame, column: str) -> pl.DataFrame:
    """Returns a finding for each cell whose label does not apply."""
    both_figures = pl.format(
        "It stores {}, which its number format shows as {}, with no unit to tell which is meant.",
        format_number(_BY_POINT.round_sig_figs(12)),
        format_number((_BY_POINT / pl.col("factor")).round_sig_figs(12)),
    )
    text = _TEXT.str.replace_all(ANY_MARKER, "")
    return concat_findings(
        findings_for(rows, code, pl.coalesce("problem", both_figures), column, text)
        for (code,), rows in cells.drop_nulls("code").group_by("code")
    )


def _with_shown(rows: pl.DataFrame, indexes: pl.Series, parsed: pl.DataFrame) -> pl.DataFrame:
    for name in ("currency", "unit"):
        if parsed[name].count():
            blanks = pl.repeat(None, rows.height, dtype=pl.String, eager=True)
            shown = rows.get_column(f"shown_{name}", default=blanks)
            shown = shown.fill_null(blanks.clone().scatter(indexes, parsed[name]))
            rows = rows.with_columns(shown.alias(f"shown_{name}"))
    return rows


def _grouped_number(text: pl.Expr, decimal: str, thousands: str) -> pl.Expr:
    """Returns the number if its digits are grouped in threes, in the Indian way, or not at all."""
    separators = f"{thousands} '"
    in_threes = "|".join(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+" for mark in separators)
    indian = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    pattern = rf"^[+-]?(?:\d*|{in_threes}|{indian})(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?$"
    plain = text.str.replace_all(f"[{separators}]", "").str.replace(decimal, ".", literal=True)
    return pl.when(text.str.contains(pattern)).then(_to_float(plain))


def _exact_number(text: pl.Expr) -> pl.Expr:
    return pl.when(text.str.ends_with(EXACT_NUMBER)).then(_to_float(text.str.head(-1)))


def _to_float(text: pl.Expr) -> pl.Expr:
    return text.cast(pl.Float64, strict=False)


def _uses_decimal_point(parts: pl.Series, columns: list[pl.DataFrame], layout: Layout) -> pl.Series:
    """Returns for each row whether its file's decimal mark is the point; null if unsettled."""
    setting = layout.settings.decimal
    shows_point = _BY_POINT.is_not_null() & _BY_COMMA.is_null()
    shows_comma = _BY_COMMA.is_not_null() & _BY_POINT.is_null()
    if layout.delimiter == "," and setting is None:  # in such a file, 1.299 is a decimal
        shows_point |= (_BY_POINT.abs() < _BY_COMMA.abs()).fill_null(False)
    evidence = pl.concat(
        cells.lazy()
        .with_columns(parts)
        .group_by("part")
        .agg(points=shows_point.sum(), commas=shows_comma.sum())
        for cells in columns
    )
    # The setting counts as evidence. Cells can put it in doubt, but never overrule it.
    points = pl.col("points").sum() + (_MAJORITY if setting == "." else 0)
    commas = pl.col("commas").sum() + (_MAJORITY if setting == "," else 0)
    uses_point = (
        pl.when((points > 0) & (points >= _MAJORITY * commas) & (setting != ","))
        .then(True)
        .when((commas > 0) & (commas >= _MAJORITY * points) & (setting != "."))
        .then(False)
    )
    by_part = evidence.group_by("part").agg(uses_point=uses_point).collect()
    return look_up(parts, by_part["part"], by_part.select("uses_point")).to_series()


def _choose(uses_point: pl.Series) -> pl.Expr:
    """Returns the reading by the file's mark. If that is unsettled, the two must agree."""
    return (
        pl.when(uses_point)
        .then(_BY_POINT)
        .when(~uses_point)
        .then(_BY_COMMA)
        .when(_BY_POINT == _BY_COMMA)
        .then(_BY_POINT)
    )


def _report_failures(cells: pl.DataFrame, column: str) -> pl.DataFrame:
    """Returns a finding for each cell that has text and no `value`."""
    failed = cells.filter(_TEXT.is_not_null() & pl.col("value").is_null())
    if failed.is_empty():
        return concat_findings([])
    fits_either = _BY_POINT.is_not_null() | _BY_COMMA.is_not_null()
    ambiguity = (
        pl.when(_BY_POINT.is_not_null() & _BY_COMMA.is_not_null())
        .then(pl.lit("Its mark may be decimal or for thousands, and the file does not settle it."))
        .otherwise(pl.lit("Its decimal mark differs from other cells', or from the setting."))
    )
    text = _TEXT.str.replace_all(ANY_MARKER, "")
    ambiguous, unreadable = failed.filter(fits_either), failed.filter(~fits_either)
    return concat_findings(
        [
            findings_for(ambiguous, "ambiguous_number", ambiguity, column, text),
            findings_for(unreadable, "unreadable_number", "It is not a number.", column, text),
        ]
    )
