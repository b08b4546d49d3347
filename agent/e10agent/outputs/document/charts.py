"""An x/y chart as inline SVG.

The SVG has no ids, classes, styles or scripts, and its text takes the page's colour. So it works in any
page, light or dark. Series differ by dash or shape as well as by colour.
"""

import math
from collections.abc import Iterator, Sequence
from html import escape
from itertools import groupby
from typing import Literal, NamedTuple

from e10agent.outputs.document.formats import shortened
from e10agent.text import printable

Point = tuple[float, float]

WIDTH = 720
_LEFT, _RIGHT, _TOP, _BOTTOM = 76, WIDTH - 24, 44, 324
_LETTER_WIDTH = 7.2
_ROW_HEIGHT = 20
_COLOURS = ("#2b7bd1", "#d9660b", "#12996b", "#b357b0", "#a8860b", "#7d8590")
_DASHES = ("none", "8 4", "2 4", "10 4 2 4", "14 4", "4 7")
_SHAPES = (
    "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0z",
    "m-3-3h6v6h-6z",
    "m0-4.5l4 7.5h-8z",
    "m0-4.5l4.5 4.5l-4.5 4.5l-4.5-4.5z",
    "m0 4.5l4-7.5h-8z",
    "m-4.5-1.5h9v3h-9z",
)


class Axis(NamedTuple):
    label: str
    log: bool = False
    from_zero: bool = False


class Series(NamedTuple):
    """A point that the axes can't show (infinite, or not positive on a log axis) leaves a gap."""

    name: str
    points: Sequence[Point]
    style: Literal["line", "points"] = "line"


class Mark(NamedTuple):
    x: float
    y: float
    label: str


class Chart(NamedTuple):
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    marks: Sequence[Mark] = ()


def svg(chart: Chart) -> str:
    """Return markup in which all text is already escaped."""
    marks = [mark for mark in chart.marks if _showable(chart, (mark.x, mark.y))]
    points = [point for series in chart.series for point in series.points if _showable(chart, point)]
    points += [(mark.x, mark.y) for mark in marks]
    across = _Scale(chart.x, [x for x, _ in points], _LEFT, _RIGHT)
    up = _Scale(chart.y, [y for _, y in points], _BOTTOM, _TOP)

    parts = [_text(_LEFT, 22, chart.title, 'font-size="15" font-weight="600"'), *_axes(across, up)]
    legend_x, legend_y = float(_LEFT), _BOTTOM + 66
    for index, series in enumerate(chart.series):
        runs = [
            [(across.pixel(x), up.pixel(y)) for x, y in run]
            for shown, run in groupby(series.points, lambda point: _showable(chart, point))
            if shown
        ]
        parts.append(_drawing(index, series, runs))
        room = 52 + _LETTER_WIDTH * len(shortened(series.name))
        if legend_x > _LEFT and legend_x + room > WIDTH:
            legend_x, legend_y = _LEFT, legend_y + _ROW_HEIGHT
        sample = (0, 28) if series.style == "line" else (14,)
        parts.append(_drawing(index, series, [[(legend_x + step, legend_y - 4) for step in sample]]))
        parts.append(_text(legend_x + 34, legend_y, series.name))
        legend_x += room
    parts += _marks([Mark(across.pixel(mark.x), up.pixel(mark.y), mark.label) for mark in marks])

    names = ", ".join(series.name for series in chart.series)
    description = f"{chart.y.label} against {chart.x.label}: {names}."
    description += "".join(f" Marked: {mark.label}." for mark in marks)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" width="100%" '
        f'viewBox="0 0 {WIDTH} {legend_y + 12}" font-family="system-ui, sans-serif" font-size="13" '
        f'fill="currentColor"><title>{_escaped(chart.title)}</title><desc>{_escaped(description)}</desc>'
        f"{''.join(parts)}</svg>"
    )


def _showable(chart: Chart, point: Point) -> bool:
    return all(
        abs(value) < 1e100 and (value > 1e-100 or not axis.log)
        for axis, value in zip((chart.x, chart.y), point, strict=True)
    )


class _Scale:
    """Places values between two pixels, with round ticks at or beyond both ends of the data."""

    def __init__(self, axis: Axis, values: list[float], start: int, end: int) -> None:
        self.axis, self._start, self._end = axis, start, end
        low, high = min(values, default=1.0), max(values, default=1.0)
        if axis.log:
            self.ticks = _log_ticks(low, high)
        else:
            self.ticks = (
                _linear_ticks(min(low, 0), max(high, 0)) if axis.from_zero else _linear_ticks(low, high)
            )

    def pixel(self, value: float) -> float:
        transform = math.log if self.axis.log else float
        low, high = transform(self.ticks[0]), transform(self.ticks[-1])
        return self._start + (transform(value) - low) / (high - low) * (self._end - self._start)


def _linear_ticks(low: float, high: float) -> list[float]:
    if high - low <= 1e-6 * max(abs(low), abs(high), 1e-90):
        margin = abs(high) / 10 if abs(high) > 1e-90 else 1
        low, high = low - margin, high + margin
    power = 10.0 ** math.floor(math.log10((high - low) / 7))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= 7.001)
    return [step * n for n in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]


def _log_ticks(low: float, high: float) -> list[float]:
    if high < low * 1.001:
        low, high = low / 1.1, high * 1.1
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    factors = (1, 2, 5) if high / low <= 1000 else (1,)
    stride = math.ceil((last - first + 1) / 10)
    powers = range(first - stride, last + stride + 1, stride)
    ticks = [factor * 10.0**power for power in powers for factor in factors]
    start = max(tick for tick in ticks if tick <= low * (1 + 1e-9))
    end = min(tick for tick in ticks if tick >= high * (1 - 1e-9))
    return [tick for tick in ticks if start <= tick <= end]


def _tick_label(value: float) -> str:
    return f"{value:,.8g}" if abs(value) < 1e7 else f"{value:.7g}".replace("e+0", "e").replace("e+", "e")


def _axes(across: _Scale, up: _Scale) -> Iterator[str]:
    grid = [f"M{across.pixel(tick):.1f} {_TOP}V{_BOTTOM}" for tick in across.ticks]
    grid += [f"M{_LEFT} {up.pixel(tick):.1f}H{_RIGHT}" for tick in up.ticks]
    yield f'<path d="{"".join(grid)}" fill="none" stroke="currentColor" opacity=".13"/>'
    yield f'<path d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}" fill="none" stroke="currentColor" opacity=".55"/>'
    small = 'font-size="12" opacity=".8" text-anchor='
    for tick in across.ticks:
        yield _text(across.pixel(tick), _BOTTOM + 18, _tick_label(tick), small + '"middle"')
    for tick in up.ticks:
        yield _text(_LEFT - 7, up.pixel(tick) + 4, _tick_label(tick), small + '"end"')
    yield _text((_LEFT + _RIGHT) / 2, _BOTTOM + 40, across.axis.label, 'text-anchor="middle"')
    yield _text(-(_TOP + _BOTTOM) / 2, 14, up.axis.label, 'text-anchor="middle" transform="rotate(-90)"')


def _drawing(index: int, series: Series, runs: list[list[Point]]) -> str:
    look = index % len(_COLOURS)
    lines = [run for run in runs if series.style == "line" and len(run) > 1]
    dots = [point for run in runs if series.style == "points" or len(run) == 1 for point in run]
    drawing = ""
    if lines:
        path = "".join("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in run) for run in lines)
        drawing += (
            f'<path d="{path}" fill="none" stroke="{_COLOURS[look]}" stroke-width="2.2" '
            f'stroke-linejoin="round" stroke-dasharray="{_DASHES[look]}"/>'
        )
    if dots:
        # Thousands of points share a few hundred pixels.
        path = "".join(dict.fromkeys(f"M{x:.0f} {y:.0f}{_SHAPES[look]}" for x, y in dots))
        drawing += f'<path d="{path}" fill="{_COLOURS[look]}"/>'
    return drawing


def _marks(marks: list[Mark]) -> Iterator[str]:
    """Draw a ring for each mark. Its label goes above it, or in the nearest row that is still free."""
    taken: list[tuple[float, float, float]] = []
    for x, y, label in marks:
        half = _LETTER_WIDTH * len(shortened(label)) / 2
        middle = min(max(x, _LEFT + half + 4), _RIGHT - half)
        free = (
            row
            for row in (y + shift for shift in (-12, 22, -29, 39, -46, 56))
            if _TOP - 6 < row < _BOTTOM - 2
            and not any(abs(row - r) < 15 and abs(middle - m) < half + h for m, h, r in taken)
        )
        row = next(free, y - 12)
        taken.append((middle, half, row))
        yield f'<circle cx="{x:.1f}" cy="{y:.1f}" r="5" fill="none" stroke="currentColor" stroke-width="2"/>'
        yield _text(middle, row, label, 'text-anchor="middle" font-weight="600"')


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{_escaped(shortened(text))}</text>'


def _escaped(text: str) -> str:
    return escape(printable(text))
