"""Dates in a file that can't be right."""

import pytest

from e10agent.clock import now
from e10agent.times import DAY, format_time


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "tool,time,state\nA,2026-01-05,PRD\nA,2099-01-05,UDT\n",
            "log.csv:3: 2099-01-05T00:00:00Z is over a",
        ),
        ("tool,time,state\nA,1970-01-01T00:00:00Z,PRD\n", "log.csv:2: 1970-01-01T00:00:00Z is before 1990"),
        ("tool,time,end,state\nA,2026-01-05,2099-12-31,UDT\n", "log.csv:2: 2099-12-31T00:00:00Z is over a"),
        (
            '{"tool": "A", "time": "2026-01-05", "state": "PRD"}\n{"tool": "A", "time": 0, "state": "UDT"}',
            ":2: ",
        ),
        ("2099-03-02T08:00:00Z|mill:execution|PRD\n", "log.csv:1: 2099-03-02T08:00:00Z is over a"),
    ],
)
def test_an_implausible_date_is_a_bad_row(folder, content, message):
    assert message in folder.refusal(content)


def test_relative_times_and_small_steps_into_the_future_are_accepted(folder):
    assert folder.times(0, 10**6, profile="time_unit: h") == [0, 10**6 * 3600 * 10**6]
    assert len(folder.times(*(format_time(now() + n * 300 * DAY) for n in range(5)))) == 5
