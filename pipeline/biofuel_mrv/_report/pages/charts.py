"""Charts as inline SVG, which needs no script and prints sharply."""

from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree import ElementTree

import pygal
from markupsafe import Markup
from pygal.etree import etree
from pygal.style import Style

from ..._text import printable

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW, GREY = COLOURS = (
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#595959",
)  # fmt: skip
_FONT = "system-ui, sans-serif"

Series = Mapping[str, Sequence[float | None]]

etree.to_etree()  # pygal would prefer lxml, if it happened to be installed


def bars(name: str, title: str, values: Mapping[str, float | None]) -> Markup:
    labels = list(values)[::-1]  # pygal draws the first bar at the bottom
    chart = _chart(pygal.HorizontalBar, labels, width=400, height=50 + 26 * len(labels))
    chart.add("", [values[label] for label in labels])
    return _svg(chart, name, title)


def stacked_bars(name: str, title: str, labels: Sequence[str], series: Series) -> Markup:
    chart = _chart(pygal.HorizontalStackedBar, labels[::-1], height=60 + 28 * len(labels))
    for values in series.values():
        chart.add("", list(values)[::-1])
    return _svg(chart, name, title) + _legend(series)


def factor_lines(name: str, title: str, years: Sequence[int], series: Series) -> Markup:
    chart = _chart(
        pygal.Line, years, height=220, range=(0, 1), dots_size=4, allow_interruptions=True
    )
    chart.y_labels = [0, 0.25, 0.5, 0.75, 1]
    chart.value_formatter = "{:.2f}".format
    for values in series.values():
        chart.add("", values)
    return _svg(chart, name, title) + _legend(series)


def found_and_expected(name: str, points: Sequence[Mapping[str, Any]]) -> Markup:
    """Small, to be judged at a glance: a series against what was expected of it."""
    title, series = (
        "Found against expected",
        {x: [row[x] for row in points] for x in ("found", "expected")},
    )
    values = [each for own in series.values() for each in own if each is not None]
    if len(points) == 1:
        return (
            bars(name, title, {label: own[0] for label, own in series.items()})
            if values
            else Markup()
        )
    labels = [row["label"] for row in points]
    chart = _chart(pygal.Line, labels, width=400, height=140, dots_size=3, include_x_axis=True)
    chart.x_labels_major = labels[:: 1 + len(labels) // 5]
    chart.show_minor_x_labels, chart.max_scale = False, 3
    chart.add("", series["found"])
    chart.add(
        "", series["expected"], show_dots=False, stroke_style={"dasharray": "5, 4", "width": 2}
    )
    return _svg(chart, name, title) + _legend(series)


def waterfall(name: str, title: str, moves: Mapping[str, float], total_label: str) -> Markup:
    """Floating bars for the moves, then one from zero for where they end."""
    spans, level = [], 0.0
    for move in moves.values():
        spans.append((level, level + move))
        level += move
    colours = [BLUE, *(ORANGE if move < 0 else SKY for move in list(moves.values())[1:]), GREEN]
    labels = [f"{label} {move:+z,.0f}".replace("-", "−") for label, move in moves.items()]
    labels.append(f"{total_label} {level:z,.0f}".replace("-", "−"))
    chart = _chart(pygal.HorizontalStackedBar, labels[::-1], height=70 + 38 * len(labels))
    # pygal stacks each side of zero apart, so each side gets an unseen footing and a bar.
    for side in (max, min):
        ends = [
            sorted((side(start, 0), side(end, 0)), key=abs) for start, end in (*spans, (0, level))
        ]
        chart.add("", [{"value": near or None, "style": "opacity:0"} for near, _ in ends][::-1])
        chart.add(
            "",
            [
                {"value": (far - near) or None, "color": colour}
                for (near, far), colour in zip(ends, colours, strict=True)
            ][::-1],
        )
    return _svg(chart, name, title)


def _chart(kind: Any, labels: Sequence[object], width: int = 480, **options: Any) -> Any:
    style = Style(
        background="transparent",
        plot_background="transparent",
        foreground="#1c2733",
        foreground_strong="#1c2733",
        foreground_subtle="#b8c2cc",
        colors=COLOURS,
        opacity=1,
        opacity_hover=1,
        font_family=_FONT,
        label_font_size=13,
        major_label_font_size=13,
        guide_stroke_color="#d9dfe5",
        major_guide_stroke_color="#d9dfe5",
        stroke_width=2,
        stroke_opacity=1,
        no_data_font_size=14,
    )
    chart = kind(
        width=width,
        margin=8,
        margin_right=26,
        style=style,
        js=[],
        show_legend=False,
        truncate_label=26,
        min_scale=2,
        max_scale=5,
        no_data_text="No figures",
        value_formatter=_short,
        **options,
    )
    chart.x_labels = [printable(label) for label in labels]
    return chart


def _legend(series: Series) -> Markup:
    """In HTML, because there a long name wraps where in SVG it would be cut off."""
    entry = Markup('<span><i style="background:{}"></i>{}</span>')
    return Markup('<p class="legend">{}</p>').format(
        Markup(" ").join(map(entry.format, COLOURS, series))
    )


def _short(value: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value + 0:,g}"


def _svg(chart: Any, name: str, title: str) -> Markup:
    chart.uuid = name  # in place of a random one, so that a page is the same each time
    root = chart.render_tree()
    for parent in list(root.iter()):
        for child in list(parent):
            # These serve pygal's tooltips, which a static page does without.
            if child.tag in ("script", "desc", "title") or not isinstance(child.tag, str):
                parent.remove(child)
    root.attrib |= {"role": "img", "aria-label": title}
    return Markup(ElementTree.tostring(root, encoding="unicode"))  # every text is escaped here
