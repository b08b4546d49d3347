import json
import math

from e10agent.outputs.document.model import Table
from e10agent.plans.answer import Answer, render

ANSWER = Answer(
    title="Plan",
    recommendation=["Do this.", "Then that."],
    data={"curve": [{"ratio": math.inf}, {"ratio": 0.5}]},
    tables=[Table("Choices", ["Name"], [["first"]])],
    notes=["Take care."],
)


def test_the_text_has_the_advice_first_and_the_notes_last():
    assert render(ANSWER, "table").split("\n\n") == [
        *("Plan", "Do this.", "Then that.", "Choices\n  Name\n  -----\n  first", "Notes\n  - Take care.")
    ]


def test_json_has_null_for_a_value_that_is_not_finite():
    assert json.loads(render(ANSWER, "json")) == {
        "curve": [{"ratio": None}, {"ratio": 0.5}],
        "recommendation": "Do this. Then that.",
        "notes": ["Take care."],
    }
