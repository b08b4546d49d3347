"""Messages that a log shows more than once."""

import pytest

from support.host_logs import COUNTING, wafers
from support.secs_logs import alarm, read
from support.secs_sources import Outcome


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (wafers(*(("00 S6F11 W", dataid) for dataid in range(50))), 50),
        (wafers(*((f"00 S6F11 W SystemBytes={system}", 0) for system in (7, 8, 9))), 3),
        (wafers(("00.1 S6F11 W", 0), ("00.2 S6F11 W", 0)), 2),
        (wafers(("00.1 S6F11 W", 5), ("00.2 S6F11 W", 5)), 1),
        (wafers(("00 S6F11 W SB=7", 0), ("45 S6F11 W SB=7", 0)), 1),
        (wafers(("00 S6F11 W SB=7", 5), ("10 S6F11 W SB=7", 6), ("45 S6F11 W SB=7", 6)), 3),
        (wafers(*((f"00.{n} {word} S6F11 W", 0) for n, word in enumerate(["queued", "written"] * 3))), 3),
        (wafers(("00.1 got S6F11 W", 5), ("00.2 got S6F11 W", 6), ("00.3 did S6F11 W", 5)), 2),
    ],
    ids=range(8),
)
def test_a_copy_counts_once_but_a_similar_message_counts_again(text, count):
    assert Outcome(read(text, COUNTING)[0]).cycles == count


def test_reports_of_one_instant_count_by_dataid_but_a_resent_one_does_not():
    profile = COUNTING | {"fields": {"time": "1"}, "reports": {"7": ["1"]}}
    text = wafers(("00 S6F11 W", 5), ("00 S6F11 W", 6), ("01 S6F11 W", 7))
    text += "2026-01-05 08:00:20 S1F13 W\n<L>\n.\n" + wafers(("21 S6F11 W", 1))
    assert Outcome(read(text, profile)[0]).cycles == 3


def test_an_alarm_that_is_set_again_at_once_stays_set():
    events, _ = read(alarm("08:00:00.1", True) + alarm("08:00:00.2", False) + alarm("08:00:00.3", True))
    assert Outcome(events).state == "unscheduled_downtime"
