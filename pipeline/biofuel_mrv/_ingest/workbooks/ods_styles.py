"""Reads an .ods workbook's data styles (OpenDocument 1.3, 16.29) as number formats."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element

from .number_formats import NumberFormat, Section, Token, matters, section_of

NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"
STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"

_CONDITION = re.compile(r"value\(\)\s*(?P<comparison>[<>=!]{1,2})\s*(?P<limit>\S+)")
_TOKEN_KINDS = {
    **dict.fromkeys(("day", "day-of-week", "week-of-year"), "day"),
    **dict.fromkeys(("hours", "minutes", "seconds"), "time"),
    **dict.fromkeys(("scientific-number", "fraction"), "digits"),
    **{name: name for name in ("year", "quarter", "month")},
    "text-content": "text",
}
_MAX_DIGITS = 100


class Styles:
    """Collects the styles of both `styles.xml` and `content.xml`."""

    def __init__(self) -> None:
        self._data_styles: dict[str | None, Element] = {}
        self._cell_styles: dict[str | None, Element] = {}
        self._formats: dict[str | None, NumberFormat | None] = {}

    def add(self, element: Element) -> None:
        """Keeps the element if it is a style of data or of cells."""
        if element.tag.startswith(NUMBER) and element.tag.endswith("-style"):
            self._data_styles[element.get(f"{STYLE}name")] = element
        elif element.tag == f"{STYLE}style" and element.get(f"{STYLE}family") == "table-cell":
            self._cell_styles[element.get(f"{STYLE}name")] = element

    def data_style(self, cell_style: str | None) -> Element | None:
        """Returns the data style of the cell style, or of the nearest parent that has one."""
        for _ in self._cell_styles:  # so that a circle of parents ends
            if (style := self._cell_styles.get(cell_style)) is None:
                break
            if name := style.get(f"{STYLE}data-style-name"):
                return self._data_styles.get(name)
            cell_style = style.get(f"{STYLE}parent-style-name")
        return None

    def number_format(self, cell_style: str | None) -> NumberFormat | None:
        """Returns the cell style's format: empty if it does not matter, and None if it has none."""
        if cell_style not in self._formats:
            style = self.data_style(cell_style)
            sections = None if style is None else self._sections(style)
            self._formats[cell_style] = () if sections and not matters(sections) else sections
        return self._formats[cell_style]

    def _sections(self, style: Element) -> NumberFormat:
        """A style is for the values that none of its maps sends to another."""
        sections = []
        for each in style.findall(f"{STYLE}map"):
            other = self._data_styles.get(each.get(f"{STYLE}apply-style-name"))
            condition = _CONDITION.fullmatch(each.get(f"{STYLE}condition", ""))
            if other is not None and condition:
                comparison = condition["comparison"].replace("!=", "<>")
                sections.append(_section(other, (comparison, float(condition["limit"]))))
        return (*sections, _section(style, None))


def _section(style: Element, condition: tuple[str, float] | None) -> Section:
    section = section_of(list(_tokens(style)), condition)
    return replace(section, exponent=2) if style.tag == f"{NUMBER}percentage-style" else section


def _tokens(style: Element) -> Iterator[Token]:
    for element in style:
        name = element.tag.removeprefix(NUMBER)
        if name in ("text", "currency-symbol"):
            yield "literal", "".join(element.itertext())
        elif name == "number":
            yield from _number_tokens(element)
        elif name in _TOKEN_KINDS:
            yield _TOKEN_KINDS[name], "#"


def _number_tokens(number: Element) -> Iterator[Token]:
    """Yields the digits, with any text that stands among them, and then the scaling commas."""
    width = min(int(number.get(f"{NUMBER}min-integer-digits", 1)), _MAX_DIGITS)
    texts = {
        min(int(text.get(f"{NUMBER}position", 0)), _MAX_DIGITS): text.text or ""
        for text in number.findall(f"{NUMBER}embedded-text")
    }
    for position in range(max(1, width, *(at + 1 for at in texts)) - 1, -1, -1):
        yield "digits", "0" if position < width else "#"
        if position in texts:
            yield "literal", texts[position]
    if int(number.get(f"{NUMBER}decimal-places", 0)) or number.get(f"{NUMBER}grouping") == "true":
        yield "digits", ".#"
    commas = math.log(float(number.get(f"{NUMBER}display-factor", 1)), 1000)
    if not math.isclose(commas, round(commas)) or commas < 0:
        raise ValueError("a format scales its cells by other than thousands")
    yield from [("comma", ",")] * round(commas)
