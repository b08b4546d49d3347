"""The layout of a printed draft, and that users' text stays text in it."""

import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from e10agent.config.model import load_config
from e10agent.mapping.drafts.draft import Commented, Draft, Listing, Suggested
from e10agent.mapping.drafts.printer import draft_yaml
from e10agent.mapping.drafts.state_words import drafted_states

PRINTED = """\
# A tool.
#
# Events
#   CEID  name
#   7     DoorOpen
#   and 1 more
#
# What to check:
# - Is this right?
#   A second line.
mqtt:
  - host: broker
    port: 1883
profiles:
  draft:
    states:  # Add the others.
      "1": standby
      運転: productive  # 2 rows
    events:
      # 100: {}  # An example.
    # alarms:
    #   9: {}
"""


def test_a_draft_is_printed_as_findings_then_questions_then_the_config():
    events = Listing("Events", ("CEID", "name"), [("7", "DoorOpen"), ("8", "DoorClosed")], max_rows=1)
    profile = {
        "states": Commented({"1": "standby", "運転": Commented("productive", "2 rows")}, "Add the others."),
        "events": {100: Suggested({}, "An example.")},
        "alarms": Suggested({9: {}}),
    }
    findings, config = (
        ["A tool.", Listing("Empty", ("ID",), []), events],
        {"mqtt": [{"host": "broker", "port": 1883}]},
    )
    draft = Draft(findings, profile, config, questions=["Is this right?\nA second line."])
    assert draft_yaml(draft) == PRINTED


@settings(derandomize=True, deadline=None)
@given(
    st.text(max_size=40) | st.text(" \n\r\t\x85\xa0\u2028\u202e\ufeff#:-?'\"\\[{&*!|>%@`~.0aé", max_size=6)
)
def test_any_text_stays_inside_its_value_or_comment(text):
    profile = {text: Commented([text], text), "suggested key": Suggested({text: text}, text)}
    printed = draft_yaml(
        Draft([text, Listing(text, (text, text), [(text, text)])], profile, questions=[text])
    )
    assert yaml.safe_load(printed) == {"profiles": {"draft": {text: [text]}}}
    assert printed.replace("\n", "").isprintable()


def test_the_config_reader_accepts_a_draft_with_odd_text_and_states_left_to_choose(tmp_path):
    texts = ['a"\nlisten: x', "null", "~", "<<", "# b: [", "c\\n\x85\u2028d", "😀\x1b[2J", "0800", "*e"]
    fields = {"reason": Commented(texts[0], texts[0])}
    profile = {"fields": fields, "columns": texts, "states": drafted_states(dict.fromkeys(texts, 2))}
    path = tmp_path / "draft.yaml"
    path.write_text(draft_yaml(Draft([*texts, " " + texts[0]], profile)))
    read = load_config(path).profile("draft")
    assert (read.fields, read.columns) == ({"reason": texts[0]}, tuple(texts))
    assert read.states == dict.fromkeys(texts, "unknown")
    assert "choose" in path.read_text()


def test_a_table_aligns_chinese_names_which_are_two_columns_wide():
    listing = Listing("States", ["value", "rows"], [["设备故障", "3"], ["Run", "12"]])
    assert draft_yaml(Draft([listing])).splitlines()[1:4] == [
        "#   value     rows",
        "#   设备故障  3",
        "#   Run       12",
    ]
