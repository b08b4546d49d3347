"""Files that would read without an error, and give wrong figures."""

import pytest

from support.files import at


def changes(durations, header="Status"):
    hours = (0, 1, 4, 6, 13, 14, 20)
    rows = [
        f"A,2026-01-05 {hour:02}:00,{('PRD', 'UDT')[index % 2]},{duration}\n"
        for index, (hour, duration) in enumerate(zip(hours, durations, strict=True))
    ]
    return f"Equipment,Timestamp,{header},Duration (h)\n" + "".join(rows)


UNTIL_THE_NEXT, SINCE_THE_LAST = (1, 3, 2, 7, 1, 6, 2), (5, 1, 3, 2, 7, 1, 6)


def test_durations_of_the_state_before_are_refused_with_a_profile_that_reads_them(folder):
    assert folder.events(changes(UNTIL_THE_NEXT))[1].end == at("2026-01-05T04:00")
    assert "`fields: {time: 'Timestamp'}`" in folder.refusal(changes(SINCE_THE_LAST))
    assert {one.end for one in folder.events(changes(SINCE_THE_LAST), "fields: {time: Timestamp}")} == {None}


def test_a_duration_beside_a_new_state_is_left_out(folder):
    assert {one.end for one in folder.events(changes(SINCE_THE_LAST, "New State"))} == {None}


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Tool,Date,State\nA,2026-01-05,PRD\nA,2026-01-05,UDT\n", "dates but no time of day"),
        ("Tool,Time,State\nA,2026-01-05 01:00,UDT\nA,2026-01-06 01:00,UDT\n", "make one failure for each"),
        ("tool,time,state,id\nA,2026-01-05 01:00,PRD,7\nA,2026-01-05 02:00,UDT,7\n", "share the id '7'"),
        ("tool,time,state\nET-01,2026-01-05 01:00,PRD\net01,2026-01-05 02:00,UDT\n", "'ET-01' and 'et01'"),
    ],
)
def test_what_hides_failures_is_pointed_out(folder, content, note):
    folder.events(content)
    assert note in folder.notes


@pytest.mark.parametrize("length", [3, 1100])
def test_times_that_repeat_in_several_passes_are_pointed_out(folder, length):
    states = ("PRD", "UDT", "PRD")
    rows = [f"A,{1_767_225_600 + 60 * step},{state}\n" for state in states for step in range(length)]
    folder.events("tool,time,state\n" + "".join(rows))
    assert "the same times come again" in folder.notes
    folder.events("tool,time,state\n" + "".join(rows[:length] * 2))
    assert folder.notes == ""


def test_a_correct_file_gets_no_warning(folder):
    folder.events("tool,time,state,id\nA,2026-01-05,UDT,1\nA,2026-01-06,PRD,2\nB,2026-01-05,UDT,1\n")
    assert not any(words in folder.notes for words in ("time of day", "one failure", "share", "different"))


def test_down_time_and_up_time_may_be_clocks_or_lengths(folder):
    log = "Tool,Date,Down Time,Up Time\nA,2026-01-05,08:00:00,09:30:00\n"
    assert "may be times of day or lengths of time" in folder.refusal(log, "row_state: UDT")
    (event,) = folder.events(log, "row_state: UDT, fields: {date: Date, time: Down Time, end: Up Time}")
    assert (event.time, event.end) == (at("2026-01-05T08:00"), at("2026-01-05T09:30"))
