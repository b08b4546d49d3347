"""The notations in which hosts write their logs."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.host_logs import NAME, figures
from support.secs_dialects import STORY, STORY_DIALECTS, frame, message, rows, story_in, told
from support.secs_logs import alarm, read, report


@pytest.mark.parametrize("dialect", STORY_DIALECTS)
def test_each_dialect_gives_the_same_states(run, dialect):
    events, bad = read({NAME: story_in(dialect)})
    assert (told(events), bad) == (STORY, [])
    Path(NAME).write_text(story_in(dialect), newline="\r\n")
    assert figures(run(f"report {NAME} --format json"))["mttr_seconds"] == 5


@given(st.sampled_from(list(STORY_DIALECTS)), st.integers(0, 2000), st.integers(0, 60), st.text("<>/ 0a:\n"))
def test_damage_never_crashes_the_reader(dialect, start, length, noise):
    text = story_in(dialect)
    start %= len(text)
    events, _ = read({NAME: text[:start] + noise + text[start + length :]})
    assert len(events) <= 2 * len(STORY)


def test_a_long_preamble_is_skipped(run):
    Path("a.log").write_text(
        "2026-01-05 07:00:00,123 INFO idle, waiting\n" * 9000 + report("08:00:00", "UDT")
    )
    assert figures(run("report a.log --format json"))["failures"] == 1


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f"2026-01-05 08:00:00\n{rows(frame(1, [1, 100, [[7, ['UDT', 'x' * 50]]]])[:48])}", "cut short"),
        ("2026-01-05 08:00:00 fe 80 01 86 0b 00 01 00 00 00 01 01 03 a5 01\n", "several SECS-I blocks"),
        (message("2026-01-05T08:00:00Z", 1, [1, 100, []])[:-30] + "\n", "cut short"),
        (message("yesterday", 1, [1, 100, []]), "not ISO 8601"),
        (message("2026-01-05T08:00:00Z", 1, [1, 100, []]).replace("UI4", "ANY"), "<ANY> is not an item"),
        (
            '<!DOCTYPE x [<!ENTITY e "100">]>\n'
            + message("2026-01-05T08:00:00Z", 1, [1, 100, []]).replace(">100<", ">&e;<"),
            "undefined entity",
        ),
        ('<SECSMessage s="6" f="11"><SECSData>' + "<LST>" * 99 + "</SECSMessage>\n", "nested deeper"),
    ],
    ids=range(7),
)
def test_a_bad_dump_or_element_is_named_and_the_next_is_read(text, reason):
    events, [(_, why)] = read(text + story_in("XML" if "<" in text else "rows"))
    assert (told(events), reason in why) == (STORY, True)


def test_a_message_in_an_xml_comment_is_ignored():
    text = f"<SECSMessageScenario>\n<!--\n{message('2026-01-05T07:00:00Z', 1, [1, 100, []])}-->\n"
    events, bad = read(text + story_in("XML"))
    assert (told(events), bad) == (STORY, [])


@pytest.mark.parametrize("form", ["table", "json", "html"])
def test_the_report_names_what_was_skipped_or_assumed(run, form):
    Path(NAME).write_text(story_in("date in the name") + alarm("09:00:00", True).replace("U4 9", "U4 77"))
    output = " ".join(run(f"report {NAME} --format {form}").split())
    assert "1 alarm that no rule covers: 77" in output
    assert "pass midnight 1 time" in output
