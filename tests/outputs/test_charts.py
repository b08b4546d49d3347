import math
import re
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from e10agent.outputs.document.charts import WIDTH, Axis, Chart, Mark, Series, svg

SVG = "{http://www.w3.org/2000/svg}"


def drawn(*series, x=None, y=None, marks=(), title="Title"):
    return ElementTree.fromstring(svg(Chart(title, x or Axis("x"), y or Axis("y"), series, marks)))


def lines(root):
    return [path for path in root.iter(SVG + "path") if "stroke-dasharray" in path.attrib]


def corners(path):
    return [(float(x), float(y)) for x, y in re.findall(r"[ML]([-\d.]+) ([-\d.]+)", path.get("d"))]


def test_a_power_law_is_straight_on_log_axes():
    root = drawn(Series("fit", [(t, 3 * t**0.4) for t in (1, 10, 100)]), x=Axis("x", True), y=Axis("y", True))
    first, middle, last = corners(lines(root)[0])
    assert middle == pytest.approx(((first[0] + last[0]) / 2, (first[1] + last[1]) / 2), abs=0.1)
    assert first[0] < last[0] and first[1] > last[1]


def test_a_mark_sits_at_the_tick_with_its_value():
    root = drawn(Series("a", [(0, 100), (10, 200)]), marks=[Mark(4, 150, "best")])
    tick = next(text for text in root.iter(SVG + "text") if text.text == "4")
    assert root.find(SVG + "circle").get("cx") == tick.get("x")


def test_series_differ_without_colour():
    root = drawn(*(Series(str(n), [(0, n), (1, n)]) for n in range(6)))
    assert len({path.get("stroke-dasharray") for path in lines(root)}) == 6


def test_a_point_that_cannot_be_shown_leaves_a_gap():
    root = drawn(Series("a", [(0, 1), (1, 2), (2, math.inf), (3, 2), (4, 1)]))
    assert lines(root)[0].get("d").count("M") == 2


def test_text_stays_text():
    nasty = '</svg><script>"&\x00'
    root = drawn(Series(nasty, [(0, 1)]), x=Axis(nasty), marks=[Mark(0, 1, nasty)], title=nasty)
    assert root.find(SVG + "title").text == '</svg><script>"&\\x00'
    assert not list(root.iter(SVG + "script"))


@given(st.lists(st.tuples(st.floats(), st.floats()), max_size=5), st.booleans(), st.booleans())
def test_any_numbers_stay_inside_the_picture(points, log, from_zero):
    root = drawn(Series("a", points), x=Axis("x", log), y=Axis("y", from_zero=from_zero))
    height = float(root.get("viewBox").split()[-1])
    assert all(0 <= x <= WIDTH and 0 <= y <= height for path in lines(root) for x, y in corners(path))
    assert len(list(root.iter(SVG + "text"))) < 35
