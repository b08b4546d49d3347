import json

import pytest

from e10agent.e10.events import Event
from e10agent.e10.states import PRD, UDT, Cause
from support.files import at

RECORDS = [
    {"tool": "A", "time": "2026-01-05T00:00:00Z", "state": "PRD", "measurements": {"cd": 1.5}},
    {"tool": "A", "module": None, "time": 1767574800123456789, "state": "UDT", "cause": "facilities"},
]
EVENTS = [
    Event("A", "", at("2026-01-05"), PRD, measurements={"cd": 1.5}),
    Event("A", "", at("2026-01-05T01:00:00.123456"), UDT, cause=Cause.FACILITIES),
]
LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)
FORMS = {
    "lines": LINES,
    "lines in utf-16": LINES.replace("\n", "\r\n\r\n").encode("utf-16"),
    "a comment first": "// exported\n" + LINES,
    "keys in mixed case": LINES.replace('"state"', '"State"', 1),
    "usual names": LINES.replace('"tool"', '"EqpId"').replace('"time"', '"timestamp"'),
    "nan": LINES.replace("1.5", '1.5, "dead": NaN'),
    "list": json.dumps(RECORDS),
    "indented list": json.dumps(RECORDS, indent=2),
    "list with a record a line": "[\n" + LINES.replace("\n", ",\n") + "]\n",
    "list under a key": json.dumps(
        {
            "time": "2026-02-01",
            "status": "ok",
            "links": [{"a": 1}],
            "result": {"events": RECORDS},
            "next": None,
        },
        indent=1,
    ),
    "indented objects": "".join(json.dumps(record, indent=2) for record in RECORDS),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_json_is_read_in_each_of_its_forms(folder, content):
    assert folder.events(content) == EVENTS


def test_a_long_list_is_read_across_blocks_with_fields_that_come_late(folder):
    events = folder.events(json.dumps(RECORDS[:1] * 6000 + RECORDS[1:], indent=2))
    assert events == EVENTS[:1] * 6000 + EVENTS[1:]


def test_a_profile_reaches_nested_values(folder):
    content = json.dumps({"at": "2026-01-05", "eq": {"names": ["A"]}, "tags": [{"v": 3.0}]})
    profile = "fields: {time: at, tool: eq.names.0, state: tags.0.v}, states: {3: UDT}"
    assert folder.events(content, profile) == [Event("A", "", at("2026-01-05"), UDT)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LINES + '{"tool": "A", "ti', "log.csv:3: not valid JSON"),
        (LINES + "[1]", "log.csv:3: not a JSON object"),
        (FORMS["indented list"].replace('"UDT"', "[]"), "log.csv:10: record 2: state must be text"),
        (FORMS["indented list"][:-2], "log.csv:16: not valid JSON: the file ends early"),
        (FORMS["indented list"].replace('"module":', '"module"'), "log.csv:12: not valid JSON"),
        (FORMS["list"] * 2, "there is more text after the end of the list"),
        ('[{"a":' * 5000, "nested too deeply"),
    ],
    ids=lambda value: value[-25:],
)
def test_broken_json_is_named_by_line(folder, content, message):
    assert message in folder.refusal(content)
