"""Compares what the agent says about a tool with the tool's true history."""

from bisect import bisect_right
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from e10agent.e10.states import UNKNOWN
from e10agent.times import SECOND


class Outcome(NamedTuple):
    """All lengths are in seconds."""

    right: float
    unknown: float
    wrong: float
    longest_wrong: float
    # This is counted from the start, to find the fault in the run's output.
    longest_ended_at: float


def compare(truth, timeline, period):
    """`truth` is a list of times and states. While a sender is dead, its state is None."""
    times, seconds = [time for time, _ in truth], Counter()
    edges = {time for time in (*times, *timeline.ledger.times) if period.start < time < period.end}
    wrong_for = longest = ended_at = 0
    for start, end in pairwise(sorted({period.start, period.end, *edges})):
        said, true = timeline.state_at(start), truth[bisect_right(times, start) - 1][1]
        verdict = "unknown" if said is UNKNOWN else "right" if said is true else "wrong"
        seconds[verdict] += (end - start) / SECOND
        wrong_for = wrong_for + (end - start) / SECOND if verdict == "wrong" else 0
        if wrong_for > longest:
            longest, ended_at = wrong_for, (end - period.start) / SECOND
    return Outcome(seconds["right"], seconds["unknown"], seconds["wrong"], longest, ended_at)
