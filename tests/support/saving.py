"""Saves clean CSV files again as people, locales and spreadsheets do."""

import calendar
import csv
import datetime as dt
import gzip
import io
import re
import unicodedata
from decimal import Decimal

import openpyxl

from biofuel_mrv._model.tables.inputs import INPUTS
from portfolio import Portfolio

MONTHS = {
    "pt": "jan fev março abr maio jun jul ago set out nov dez",
    "es": "ene febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "fr": "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "id": "Januari Februari Maret April Mei Juni Juli Agustus September Oktober November Desember",
}


def kind(table, name):
    return INPUTS[table].by_name[name].kind


def as_text(rows, **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return out.getvalue()


def text_form(ending=".csv", encoding="utf-8", wrap=lambda text: text, **dialect):
    return lambda table, rows: {table + ending: wrap(as_text(rows, **dialect)).encode(encoding)}


def cells_form(change, header=lambda name: name, **dialect):
    """`change(table, column, cell)` rewrites each cell that is not blank."""

    def form(table, rows):
        body = [
            [cell and change(table, name, cell) for name, cell in zip(rows[0], row, strict=True)]
            for row in rows[1:]
        ]
        return text_form(**dialect)(table, [list(map(header, rows[0])), *body])

    return form


def numbers(decimal, thousands, is_indian=False):
    def change(table, name, cell):
        if kind(table, name) != "number":
            return cell
        whole, _, part = cell.partition(".")
        whole = re.sub(
            r"(\d)(?=(\d\d)*\d{3}$)" if is_indian else r"(\d)(?=(\d{3})+$)",
            rf"\1{thousands}",
            whole,
        )
        return whole + decimal * bool(part) + part

    return change


def months(spell):
    def change(table, name, cell):
        return spell(int(cell[:4]), int(cell[5:])) if name == "period" and len(cell) == 7 else cell

    return change


def days(spell):
    """A month's row is dated on its last day."""

    def change(table, name, cell):
        if kind(table, name) == "date":
            return spell(dt.date.fromisoformat(cell))
        last_day = months(lambda y, m: spell(dt.date(y, m, calendar.monthrange(y, m)[1])))
        return last_day(table, name, cell)

    return change


def words(table, name, cell):
    if kind(table, name) == "boolean":
        return "Sim" if cell in ("true", "yes") else "NÃO"
    if name == "fuel":
        return {"diesel": "Gas oil", "lpg": "GLP"}.get(cell, cell)
    if name == "feedstock" and table != "feedstocks":
        return {"soybean": "Soja", "sugarcane": "Sugar cane"}.get(cell, cell.upper())
    if name == "plant_id" and table != "plants":
        return unicodedata.normalize("NFD", f"\u00a0{cell.replace('-', ' - ')} ")
    return cell.replace("_", "-").title() + "." if kind(table, name) == "choice" else cell


def signs(table, name, cell):
    if INPUTS[table].by_name[name].unit == "fraction":
        return f"{Decimal(cell) * 100:f} %"
    return f" ${cell} " if name == "price" else cell


UNIT_HEADERS = {
    "biofuel_t": ("Biofuel (kg)", 1000),
    "methanol_t": ("methanol_lb", 1 / 0.45359237e-3),
    "ncv_gj_per_t": ("NCV [MJ/kg]", 1),
    "grid_mwh": ("grid_kwh", 1000),
    "return_km": ("Return (m)", 1000),
    "area_ha": ("Area in acres", 1 / 0.40468564224),
    "heat_gj": ("Heat, MMBtu", 1 / 1.05505585262),
    "freight_t": ("freight_short_tons", 1 / 0.90718474),
    "biofuel_fraction": ("Biofuel (%)", 100),
    "capacity_mw_e": ("capacity_kw_e", 1000),
    "ef_t_per_mwh": ("EF (gCO2/kWh)", 1000),
}


def other_units(table, name, cell):
    return repr(float(cell) * UNIT_HEADERS[name][1]) if name in UNIT_HEADERS else cell


def year_and_month(table, rows):
    if "period" in rows[0]:
        at = rows[0].index("period")
        rows = [
            [
                *row[:at],
                *(("Year", "Month") if row is rows[0] else (row[at][:4], row[at][5:])),
                *row[at + 1 :],
            ]
            for row in rows
        ]
    return text_form()(table, rows)


def with_surroundings(table, rows):
    """A title, blank rows and columns, a total and notes."""
    sums = [
        f"{sum(float(row[at] or 0) for row in rows[1:]):.2f}"
        if INPUTS[table].by_name[name].additive
        else ""
        for at, name in enumerate(rows[0])
    ]
    total = [["Total", *sums[1:]]] if any(sums) else []
    lines = [["", *row, ""] for row in (*rows[:2], [""] * len(sums), *rows[2:], *total)]
    return text_form()(
        table,
        [
            ["Monitoring report, 2021 to 2023"],
            [],
            *lines,
            [],
            ["Source: plant logs"],
            ["Checked by the lab"],
        ],
    )


def wrapped(table, rows):
    lines = as_text(rows).splitlines()
    return text_form(quoting=csv.QUOTE_ALL)(table, [[line] for line in lines])


def workbook_bytes(tables):
    workbook, out = openpyxl.Workbook(), io.BytesIO()
    for table, rows in tables.items():
        sheet = workbook.create_sheet(table.replace("_", " ").title())
        sheet.append(rows[0])
        for row in rows[1:]:
            sheet.append(
                [typed(table, name, cell) for name, cell in zip(rows[0], row, strict=True)]
            )
    workbook.save(out)
    return out.getvalue()


def typed(table, name, cell):
    convert = {
        "number": float,
        "integer": int,
        "date": dt.date.fromisoformat,
        "boolean": {"true", "yes"}.__contains__,
    }
    return convert.get(kind(table, name), str)(cell) if cell else None


def accented(table, rows):
    return text_form(encoding="cp1252")(table, [[*row, "Observação"] for row in rows])


FORMS = {
    "utf-8 with a mark": text_form(encoding="utf-8-sig", lineterminator="\r\n"),
    "utf-16 with tabs": text_form(".txt", "utf-16", delimiter="\t"),
    "utf-16 with no mark": text_form(encoding="utf-16-le"),
    "windows-1252": accented,
    "bars and old Mac line ends": text_form(delimiter="|", lineterminator="\r"),
    "tsv": text_form(".TSV", delimiter="\t"),
    "sep line": text_form(wrap=lambda text: "sep=;\n" + text, delimiter=";"),
    "gzip": lambda table, rows: {f"{table}.csv.gz": gzip.compress(as_text(rows).encode())},
    "every cell quoted": text_form(quoting=csv.QUOTE_ALL),
    "rows wrapped in quotes": wrapped,
    "title, blanks, total and notes": with_surroundings,
    "columns reversed": lambda table, rows: text_form()(table, [row[::-1] for row in rows]),
    "named by header alone": lambda table, rows: {
        f"export {list(INPUTS).index(table)}.csv": as_text(rows).encode()
    },
    "other words": cells_form(words, lambda name: f" {name.replace('_', ' ').title()} "),
    "decimal commas": cells_form(numbers(",", ""), delimiter=";"),
    "decimal commas in quotes": cells_form(numbers(",", "")),
    "thousands commas": cells_form(numbers(".", ",")),
    "thousands points": cells_form(numbers(",", "."), delimiter=";"),
    "thousands spaces": cells_form(numbers(",", "\u202f"), delimiter=";"),
    "thousands apostrophes": cells_form(numbers(".", "'"), delimiter=";"),
    "indian grouping": cells_form(numbers(".", ",", is_indian=True)),
    "percent and currency signs": cells_form(signs),
    "other units": cells_form(other_units, lambda name: UNIT_HEADERS.get(name, [name])[0]),
    "03/2024": cells_form(months(lambda y, m: f"{m:02}/{y}")),
    "Mar-24": cells_form(months(lambda y, m: f"{calendar.month_abbr[m]}-{y % 100}")),
    **{
        f"months in {language}": cells_form(
            months(lambda y, m, names=names: f"{names.split()[m - 1]} {y}")
        )
        for language, names in MONTHS.items()
    },
    "iso with a time": cells_form(days(lambda day: f"{day}T00:00:00Z")),
    "day first": cells_form(days(lambda day: f"{day:%d/%m/%Y}")),
    "month first": cells_form(days(lambda day: f"{day.month}/{day.day}/{day:%y} 12:00 AM")),
    "excel serials": cells_form(days(lambda day: str((day - dt.date(1899, 12, 30)).days))),
    "year and month": year_and_month,
    "workbooks": lambda table, rows: {
        f"book {list(INPUTS).index(table)}.xlsx": workbook_bytes({table: rows}),
        "~$book.xlsx": b"lock",
        ".hidden.csv": b"\0",
    },
}
# These give a finding, a day for a month, or another last digit, so their results are compared.
FORMS_THAT_CHANGE_THE_READING = [
    "windows-1252",
    "title, blanks, total and notes",
    "workbooks",
    "iso with a time",
    "day first",
    "month first",
    "excel serials",
    "percent and currency signs",
    "other units",
]


def with_months_and_decimals(folder):
    """Returns the small portfolio with cells for each form to rewrite, and the same figures."""
    portfolio = Portfolio(folder)
    for table in ("production", "fuels", "consumption"):
        portfolio.set(table, 0, period="2023-03")
    # With whole numbers alone, "1,000" would be truly ambiguous.
    for table, column in (
        ("production", "biofuel_t"),
        ("products", "quantity"),
        ("transport", "freight_t"),
        ("consumption", "blend_t"),
    ):
        portfolio.set(table, 0, **{column: "1000.0"})
    return portfolio


def save_again(source, target, form):
    target.mkdir(parents=True, exist_ok=True)
    for path in source.glob("*.csv"):
        for name, content in form(
            path.stem, list(csv.reader(path.read_text().splitlines()))
        ).items():
            (target / name).write_bytes(content)
    return target
