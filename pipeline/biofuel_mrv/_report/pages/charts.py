"""Charts as inline SVG, which needs no script and prints sharply.

Each function takes a `chart_id`, which must be unique within its page. pygal draws horizontal bars
from the bottom up, so their labels and values are given to it in reverse.
"""

from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree import ElementTree

import pygal
from markupsafe import Markup
from pygal.etree import etree
from pygal.style import Style

from ..._model.text import printable

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW, GREY = COLOURS = (
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#595959",
)  # fmt: skip
_FONT = "system-ui, sans-serif"
_MAX_AXIS_LABELS = 5

Series = Mapping[str, Sequence[float | None]]  # the values of each line or colour, by its label

etree.to_etree()  # pygal would prefer lxml, if it happened to be installed


def bars(chart_id: str, title: str, values: Mapping[str, float | None]) -> Markup:
    labels = list(values)[::-1]
    chart = _new_chart(pygal.HorizontalBar, labels, width=400, height=50 + 26 * len(labels))
    chart.add("", [values[label] for label in labels])
    return _svg(chart, chart_id, title)


def stacked_bars(chart_id: str, title: str, labels: Sequence[str], series: Series) -> Markup:
    chart = _new_chart(pygal.HorizontalStackedBar, labels[::-1], height=60 + 28 * len(labels))
    for values in series.values():
        chart.add("", list(values)[::-1])
    return _svg(chart, chart_id, title) + _legend(series)


def factor_lines(chart_id: str, title: str, years: Sequence[int], series: Series) -> Markup:
    chart = _new_chart(
        pygal.Line, years, height=220, range=(0, 1), dots_size=4, allow_interruptions=True
    )
    chart.y_labels = [0, 0.25, 0.5, 0.75, 1]
    chart.value_formatter = "{:.2f}".format
    for values in series.values():
        chart.add("", values)
    return _svg(chart, chart_id, title) + _legend(series)


def found_and_expected(chart_id: str, points: Sequence[Mapping[str, Any]]) -> Markup:
    """Returns a small chart of a review item: two lines or, for a single point, two bars."""
    title = "Found against expected"
    series = {name: [point[name] for point in points] for name in ("found", "expected")}
    if len(points) == 1:
        values = {name: points[0][name] for name in series}
        is_empty = all(value is None for value in values.values())
        return Markup() if is_empty else bars(chart_id, title, values)
    labels = [point["label"] for point in points]
    chart = _new_chart(pygal.Line, labels, width=400, height=140, dots_size=3, include_x_axis=True)
    chart.x_labels_major = labels[:: 1 + len(labels) // _MAX_AXIS_LABELS]
    chart.show_minor_x_labels, chart.max_scale = False, 3
    chart.add("", series["found"])
    dashed = {"dasharray": "5, 4", "width": 2}
    chart.add("", series["expected"], show_dots=False, stroke_style=dashed)
    return _svg(chart, chart_id, title) + _legend(series)


def waterfall(chart_id: str, title: str, changes: Mapping[str, float], total_label: str) -> Markup:
    """Returns a chart with a floating bar for each change, and then one from zero to their sum."""
    labels, colours, extents, total = [], [], [], 0.0
    for label, change in changes.items():
        labels.append(f"{label} {change:+z,.0f}".replace("-", "−"))
        colours.append(ORANGE if change < 0 else SKY)
        extents.append((total, total + change))
        total += change
    colours[0] = BLUE
    labels.append(f"{total_label} {total:z,.0f}".replace("-", "−"))
    colours.append(GREEN)
    extents.append((0, total))

    chart = _new_chart(pygal.HorizontalStackedBar, labels[::-1], height=70 + 38 * len(labels))
    # pygal stacks each side of zero separately. On each, a bar floats on an invisible spacer.
    for clamp in (max, min):
        spacers, visible_bars = [], []
        for (start, end), colour in zip(extents, colours, strict=True):
            near, far = sorted((clamp(start, 0), clamp(end, 0)), key=abs)
            spacers.append({"value": near or None, "style": "opacity:0"})
            visible_bars.append({"value": (far - near) or None, "color": colour})
        chart.add("", spacers[::-1])
        chart.add("", visible_bars[::-1])
    return _svg(chart, chart_id, title)


def _new_chart(kind: Any, labels: Sequence[object], width: int = 480, **options: Any) -> Any:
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
        value_formatter=_axis_number,
        **options,
    )
    chart.x_labels = [printable(label) for label in labels]
    return chart


def _legend(series: Series) -> Markup:
    """Returns the legend as HTML, in which a long name wraps. In SVG it would be cut off."""
    entry = Markup('<span><i style="background:{}"></i>{}</span>')
    return Markup('<p class="legend">{}</p>').format(
        Markup(" ").join(map(entry.format, COLOURS, series))
    )


def _axis_number(value: float) -> str:
    """Returns a short form of the number, such as 1.5M."""
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value + 0:,g}"  # adding 0 turns -0.0 into 0.0


def _svg(chart: Any, chart_id: str, title: str) -> Markup:
    chart.uuid = chart_id  # in place of a random one, so that a page is the same each time
    root = chart.render_tree()
    for parent in list(root.iter()):
        for child in list(parent):
            # These serve pygal's tooltips, which a static page does without.
            if child.tag in ("script", "desc", "title") or not isinstance(child.tag, str):
                parent.remove(child)
    root.attrib |= {"role": "img", "aria-label": title}
    return Markup(ElementTree.tostring(root, encoding="unicode"))  # every text is escaped here
