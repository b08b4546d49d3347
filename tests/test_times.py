from datetime import UTC
from zoneinfo import ZoneInfo

import pytest

from e10agent.errors import BadEvent
from e10agent.times import HOUR, SECOND, RepeatedHour, format_time, parse_duration, parse_time

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("2026-01-05T08:00:00Z", "08:00:00"),
        ("2026-01-05t08:00:00z", "08:00:00"),
        ("2026-01-05 08:00:00 UTC", "08:00:00"),
        ("2026-01-05T16:00:00.1234567+08:00", "08:00:00.123456"),
        (" 2026-01-05 09:00 ", "08:00:00"),
        (1767600000, "08:00:00"),
        (1767600000.1, "08:00:00.100000"),
        ("1767600000123", "08:00:00.123000"),
        (1767600000123456, "08:00:00.123456"),
        (1767600000123456999, "08:00:00.123456"),
        ("1767600000123456999", "08:00:00.123456"),
        ("260105090000", "08:00:00"),
        ("20260105090000", "08:00:00"),
        (20260105090000, "08:00:00"),
        ("2026010509000025", "08:00:00.250000"),
    ],
)
def test_times_as_sources_write_them(value, expected):
    assert format_time(parse_time(value, BERLIN)) == f"2026-01-05T{expected}Z"


@pytest.mark.parametrize(
    "value", ["", "soon", "05/01/2026", True, None, float("nan"), -5, 10**30, "9" * 5000, [1]]
)
def test_an_invalid_time_is_refused(value):
    with pytest.raises(BadEvent):
        parse_time(value, UTC)


def test_a_local_time_that_never_happened_or_happened_twice_is_not_guessed_at():
    with pytest.raises(BadEvent, match="never happened"):
        parse_time("2026-03-29 02:30", BERLIN)
    with pytest.raises(RepeatedHour) as both:
        parse_time("2026-10-25 02:30", BERLIN)
    assert both.value.later - both.value.earlier == HOUR


def test_durations():
    texts = ("90s", "7.5H", "1d 12h", "2 weeks", "250ms")
    assert [parse_duration(text) / SECOND for text in texts] == [90, 27000, 129600, 1209600, 0.25]


@pytest.mark.parametrize("text", ["", "400", "-1h", "h", "1h30", "1e3s", "3 months", "1,5h", "5000y"])
def test_an_invalid_duration_is_refused(text):
    with pytest.raises(ValueError, match=r"not a duration|longer than"):
        parse_duration(text)
