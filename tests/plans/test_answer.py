import json
import math

import pytest

from e10agent.outputs.document.charts import Axis, Chart, Series
from e10agent.plans.answer import Answer, Table, duration_text, render
from e10agent.times import DAY, HOUR, MINUTE

NASTY = "<b>[red]\x1b[2J蝕刻"
ANSWER = Answer(
    title=NASTY,
    recommendation=[NASTY],
    data={"curve": [{"ratio": math.inf}, {"ratio": 0.5}]},
    tables=[Table(NASTY, ["name", "n"], [["蝕刻", "1"], ["a", "100"]])],
    charts=[Chart(NASTY, Axis("x"), Axis("y"), [Series(NASTY, [(0, 0), (1, 1)])])],
    notes=[NASTY],
)


def test_columns_line_up_with_wide_letters():
    assert "  name    n\n  ----  ---\n  蝕刻    1\n  a     100" in render(ANSWER, "table")


def test_text_cannot_drive_the_terminal():
    text = render(ANSWER, "table")
    assert "\x1b" not in text and text.count("<b>[red]\\x1b[2J蝕刻") == 4


def test_json_has_null_for_what_is_not_finite():
    assert json.loads(render(ANSWER, "json")) == {
        "curve": [{"ratio": None}, {"ratio": 0.5}],
        "recommendation": NASTY,
        "notes": [NASTY],
    }


def test_the_page_holds_the_chart_and_escapes_text():
    page = render(ANSWER, "html")
    assert page.count("<svg") == 1 and "<b>" not in page and "&#34645;" in page


@pytest.mark.parametrize(
    ("duration", "text"),
    [(10 * DAY, "10 d"), (55.36 * HOUR, "55.36 h"), (45 * MINUTE, "45 min"), (0, "0 s"), (None, "-")],
)
def test_a_duration_gets_a_unit_that_suits_it(duration, text):
    assert duration_text(duration) == text
