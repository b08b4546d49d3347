"""The slices that a timeline is drawn from."""

from collections import Counter

import pytest

from e10agent.figures.entity_periods import Rows
from e10agent.outputs.slices import MOST_SLICES, slices
from e10agent.times import SECOND
from support.histories import history_of, hour, random_events, report


@pytest.mark.parametrize("count", [20, 3000])
def test_slices_are_few_and_hold_each_states_time(count):
    history = history_of(random_events(1, count))
    period = history.extent()._replace(start=hour(-3))
    found, seconds = slices(history, Rows.of_period(history, history.entities(), period).rows[0]), Counter()
    for start, end, shares in found:
        seconds.update({state: share * (end - start) / SECOND for state, share in shares.items()})
    assert len(found) <= MOST_SLICES
    expected = {state: time for state, time in report(history, period)[0]["state_seconds"].items() if time}
    assert dict(seconds) == pytest.approx(expected)
