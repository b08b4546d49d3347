"""Senders that number their events, and start again at 1."""

from random import Random

import pytest

from e10agent.e10.states import PRD, SBY, UDT
from support.histories import at, between, figures, hour, hours_in


def test_an_id_that_comes_again_later_with_other_content_is_a_new_event():
    sent = [(1, SBY), (2, PRD), (1, UDT), (2, PRD), (3, UDT)]
    entity = figures([at(n, state, id=str(id)) for n, (id, state) in enumerate(sent)], between(0, 6))
    assert (hours_in(entity), entity["failures"]) == ({SBY: 1, PRD: 2, UDT: 3}, 2)


def test_a_sender_that_always_uses_one_id_loses_no_event():
    assert figures([at(n, (PRD, UDT)[n % 2], id="0") for n in range(8)])["failures"] == 4


@pytest.mark.parametrize("seed", range(20))
def test_repeats_count_once_across_restarts_of_the_sender(seed):
    random, events, arrivals, number = Random(seed), [], [], 0
    for n in range(300):
        number = 1 if random.random() < 0.05 else number + 1
        event = at(n, random.choice((PRD, SBY, UDT)), id=str(number), cycles=n + 1)
        events.append(event)
        arrivals.append(event)
        if random.random() < 0.3:
            arrivals.append(event._replace(time=hour(n + 0.5)))
        if random.random() < 0.3:
            arrivals.append(random.choice(events))
    got, wanted = figures(arrivals), figures([event._replace(id="") for event in events])
    assert (got["cycles"], got["failures"], hours_in(got)) == (
        wanted["cycles"],
        wanted["failures"],
        hours_in(wanted),
    )
