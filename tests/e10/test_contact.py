"""A timeline that replays the stored contact events must be unknown exactly where the daemon was."""

from random import Random

import pytest

from e10agent.daemon.reporters import Reporter
from e10agent.e10.contact import Signal
from e10agent.e10.states import PRD, SBY, UNKNOWN
from support.histories import at, history_of, hour


@pytest.mark.parametrize("seed", range(40))
def test_a_replay_is_out_of_contact_exactly_when_the_live_machine_is(seed):
    random, reporter, history = Random(seed), Reporter("T", "", False), history_of([])
    timeline, own_time = history.timeline(("T", "")), 0
    history.fleet.extend([first := at(0, PRD), *reporter.hear(first, hour(0))])
    for hours in range(1, 150):
        past = hour(random.uniform(max(hours - 6, 0), hours))
        if random.random() < 0.3:
            own_time = random.uniform(max(own_time, hours - 8), hours)
            event = at(own_time, random.choice((PRD, SBY)))
            journaled = [event, *reporter.hear(event, hour(hours))]
        else:
            signal, cause, time = random.choice(
                [
                    (Signal.OUTAGE, "link", past),
                    (Signal.CONFIRM, "link", hour(hours)),
                    (Signal.CLOSE, "link", hour(hours)),
                    (Signal.LOSE, "will", past),
                    (Signal.REGAIN, "will", hour(hours)),
                ]
            )
            journaled = reporter.signal(signal, cause, time)
        history.fleet.extend(journaled)
        assert (timeline.state_at(hour(hours)) is UNKNOWN) == reporter.contact.is_lost, hours
