"""The dates of log lines that give only a time of day."""

import pytest

from e10agent.times import format_time
from support.host_logs import COUNTING
from support.secs_dialects import sml
from support.secs_logs import read


def times(events):
    return [format_time(event.time)[8:16] for event in events]


@pytest.mark.parametrize("stamp", ["09:00:00", "05/01/2026 09:00:00", "Jan  5 09:00:00"])
def test_a_line_with_an_unknown_date_does_not_take_the_time_of_another_line(stamp):
    other = "2026-01-04 08:00:00 tick\n" if len(stamp) > 8 else ""
    events, [(_, why)] = read(f"{other}{stamp} S6F11 W\n{sml([1, 100, []])}", COUNTING)
    assert (events, "date and time" in why) == ([], True)


def test_lines_just_out_of_order_at_midnight_keep_their_days():
    stamps = ("2026-01-05 23:59:59", "00:00:01", "23:59:59.5", "00:00:02")
    text = "".join(f"{stamp} S6F11 W\n{sml([n, 100, []])}" for n, stamp in enumerate(stamps, 5))
    assert times(read(text, COUNTING)[0]) == ["05T23:59", "06T00:00", "06T00:00", "06T00:00"]
