"""An amendment stays with its failure, and a posted interval overrides everything."""

from random import Random

import pytest

from e10agent.e10.amendments import Window
from e10agent.e10.events import Kind
from e10agent.e10.states import PRD, SBY, SDT, UDT, Cause
from support.histories import at, between, figures, history_of, hour, hours_in

FACILITIES = {"cause": Cause.FACILITIES}
DAY = between(0, 24)


def stops(*spans):
    return [
        at(0, PRD),
        *(at(time, state) for span in spans for time, state in zip(span, (UDT, PRD), strict=True)),
    ]


def amendment(events, index, now=24, **said):
    window = Window.around(history_of(events).timeline(("T", "")).amendments.spans(), index, hour(now))
    return at(
        0,
        kind=Kind.AMEND,
        end=window.end,
        slack=window.slack,
        neighbours=window.neighbours,
        note="why",
        **said,
    )._replace(time=window.start)


def causes(events):
    return [failure.cause for failure in history_of(events).timeline(("T", "")).failures_in(DAY)]


def posted(start, end, state, key="post"):
    return [
        at(start, state, kind=Kind.HOLD, key=key, note="why"),
        at(end, kind=Kind.RELEASE, key=key, note="why"),
    ]


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        ([(2, 3), (7, 12)], "EF"),
        ([(2, 3), (11.5, 12)], "EF"),
        ([(2, 3), (12.2, 14.2)], "EF"),
        ([(2, 3), (9.8, 9.9), (10.1, 12.1), (12.2, 12.3)], "EEFE"),
        ([(2, 3), (10, 10.1), (10.2, 12)], "EFF"),
        ([(2, 3), (13, 15)], "EE"),
        ([(2, 3)], "E"),
    ],
    ids=["earlier", "later", "moved past its end", "among new ones", "split", "too far", "gone"],
)
def test_a_cause_goes_to_the_failure_that_fits_best(now, expected):
    amended = amendment(stops((2, 3), (10, 12)), 1, **FACILITIES)
    assert "".join(cause[0].upper() for cause in causes([*stops(*now), amended])) == expected


def test_a_cause_never_passes_to_a_neighbour_or_to_a_later_failure():
    before = stops((9.8, 9.9), (10, 10.1))
    amended = amendment(before, 1, now=10.12, **FACILITIES)
    assert causes([*stops((9.8, 9.9), (10.13, 10.2)), amended]) == [Cause.EQUIPMENT] * 2


@pytest.mark.parametrize("shift", [-0.4, -0.25, -0.12, 0.12, 0.25, 0.4])
def test_a_cause_stays_with_a_short_failure_that_moves_together_with_a_long_neighbour(shift):
    spans = (10, 10.1), (10.2, 14)
    amended = amendment(stops(*spans), 0, **FACILITIES)
    moved = stops(*((start + shift, end + shift) for start, end in spans))
    assert causes([*moved, amended]) == [Cause.FACILITIES, Cause.EQUIPMENT]


def test_a_long_failure_still_counts_when_a_short_pm_joins_its_end():
    amended = amendment(stops((2, 9.9), (10, 10.1)), 1, state=SDT)
    assert causes([*stops((2, 10.1)), amended]) == [Cause.EQUIPMENT]


def test_a_pm_that_a_post_splits_is_a_pm_in_both_parts():
    events = stops((10, 14))
    entity = figures([*events, amendment(events, 0, state=SDT), *posted(12, 13, SBY)], DAY)
    assert (entity["failures"], hours_in(entity)) == (0, {PRD: 20, SDT: 3, SBY: 1})


def test_a_failure_that_was_a_pm_is_one_from_its_real_onset_to_its_real_end():
    events = [at(0, PRD), at(10, UDT), at(11, UDT, "repair")]
    events += [amendment(events, 0, now=11.5, state=SDT, substate="preventive_maintenance"), at(9, UDT)]
    entity = figures([*events, at(12, PRD), at(12.1, UDT), at(13.1, PRD)], DAY)
    assert hours_in(entity) == pytest.approx({PRD: 20, SDT: 3, UDT: 1})
    assert (entity["failures"], entity["mttr_seconds"]) == (1, 3600)


@pytest.mark.parametrize("seed", range(40))
def test_the_result_does_not_depend_on_when_the_machine_ran(seed):
    random = Random(seed)
    events = [at(random.randrange(240) / 10, random.choice((PRD, SBY, UDT, UDT))) for _ in range(150)]
    for place in sorted(random.sample(range(20, 150), 12), reverse=True):
        spans = history_of(events[:place]).timeline(("T", "")).amendments.spans()
        said = random.choice((FACILITIES, {"state": SDT}, {"state": SBY}, {"reason": f"r{place}"}))
        events.insert(place, amendment(events[:place], random.randrange(len(spans)), **said))
    stepwise = history_of(())
    for event in events:
        stepwise.fleet.extend([event])
    one, other, plain = (
        history.timeline(("T", ""))
        for history in (stepwise, history_of(events), history_of(e for e in events if e.kind is Kind.STATE))
    )
    assert one.failures_in(DAY) == other.failures_in(DAY) != plain.failures_in(DAY)
    assert list(one.spans(DAY)) == list(other.spans(DAY))
    assert one.amendments.spans() == plain.amendments.spans()


@pytest.mark.parametrize(
    "failure",
    [
        [at(8, UDT), at(10, PRD)],
        [at(8, UDT, end=hour(10), between=PRD)],
        [at(8, UDT, kind=Kind.HOLD, key="alarm"), at(10, kind=Kind.RELEASE, key="alarm")],
        [at(8, UDT, mes=True), at(10, PRD, mes=True)],
        posted(8, 10, UDT, "earlier"),
    ],
    ids=["states", "an interval", "an alarm", "the MES", "an earlier post"],
)
def test_an_interval_posted_over_a_whole_failure_removes_it(failure):
    entity = figures([at(0, PRD), *failure, *posted(8, 10, SDT)], DAY)
    assert (entity["failures"], hours_in(entity)) == (0, {PRD: 22, SDT: 2})


def test_a_posted_interval_says_nothing_of_the_time_after_it():
    events = [at(0, PRD, source="link"), at(4, kind=Kind.LOST, key="link"), *posted(8, 10, SDT)]
    assert hours_in(figures(events, DAY)) == {PRD: 4, SDT: 2, "unknown": 18}
