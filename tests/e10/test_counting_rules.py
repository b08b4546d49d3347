import pytest

from e10agent.e10.events import Kind
from e10agent.e10.states import ENG, NST, PRD, SBY, SDT, UDT, UNKNOWN, Cause
from support.histories import at, between, figures, history_of, hour, hours_in

WEEK = [
    at(0, NST),
    at(8, PRD),
    at(38, UDT, "supplier_delay", reason="leak", cycles=300),
    at(40, UDT, "repair"),
    at(43, SBY),
    at(44, UDT, starting_production=True),
    at(45, PRD),
    at(65, SDT, "user_delay", cycles=200),
    at(67, SDT, "preventive_maintenance"),
    at(71, UDT, "repair", cause=Cause.OTHER),
    at(73, ENG),
    at(78, PRD),
    at(88, UDT, "repair", cycles=100),
    at(89, UNKNOWN),
    at(92, UDT, cause=Cause.FACILITIES),
    at(94, SDT, "supplier_delay"),
    at(97, SDT, "facilities"),
    at(98, SBY),
    at(100, SBY),
]


def test_every_figure_of_table_1_on_a_week_worked_by_hand():
    week = figures(WEEK)
    assert hours_in(week) == {PRD: 60, SBY: 3, ENG: 5, SDT: 10, UDT: 11, NST: 8, UNKNOWN: 3}
    expected = {
        "failures": 4,
        "productive_failures": 3,
        "equipment_failures": 2,
        "equipment_productive_failures": 2,
        "downtime_events": 4,
        "cycles": 600,
        "repair_seconds": 6 * 3600,
        "equipment_repair_seconds": 4 * 3600,
        "mtbf_productive_seconds": 20 * 3600,
        "equipment_mtbf_productive_seconds": 30 * 3600,
        "mtbf_uptime_seconds": 17 * 3600,
        "mcbf_cycles": 150,
        "equipment_mcbf_cycles": 300,
        "operational_uptime_ratio": 68 / 89,
        "equipment_dependent_uptime_ratio": 68 / (89 - 7 - 4),
        "supplier_dependent_uptime_ratio": 68 / (89 - 2 - 4),
        "coverage_ratio": 0.97,
        "mttr_seconds": 1.5 * 3600,
        "equipment_mttr_seconds": 2 * 3600,
        "mtol_seconds": 21 / 4 * 3600,
        "equipment_dependent_scheduled_downtime_ratio": 4 / 78,
        "supplier_dependent_scheduled_downtime_ratio": 7 / 83,
        "operational_utilization_ratio": 60 / 89,
        "total_utilization_ratio": 60 / 97,
    }
    assert {name: week[name] for name in expected} == pytest.approx(expected)


def counts(events, period=None):
    entity = figures(events, period)
    return entity["failures"], entity["productive_failures"], entity["downtime_events"]


def state_after(events):
    return history_of(events).timeline(("T", "")).state_at(hour(1000))


@pytest.mark.parametrize(
    ("states", "expected"),
    [
        ([UDT], (1, 0, 1)),
        ([SDT], (0, 0, 1)),
        ([PRD, UDT, UNKNOWN, UDT], (1, 1, 1)),
        ([PRD, UNKNOWN, UDT], (1, 1, 1)),
        ([SBY, UDT], (1, 0, 1)),
        ([NST, UDT], (1, 0, 1)),
        ([PRD, SDT, UDT], (1, 0, 1)),
        ([PRD, UDT, SDT, UDT], (2, 1, 1)),
        ([SDT, UNKNOWN, SDT], (0, 0, 1)),
    ],
)
def test_failures_productive_failures_and_downtime_events(states, expected):
    assert counts([at(n, state) for n, state in enumerate(states)]) == expected


@pytest.mark.parametrize("before", [PRD, SBY, UDT])
def test_productive_down_productive_in_one_instant_is_one_failure_and_ends_productive(before):
    events = [at(0, before), at(1, PRD), at(1, UDT), at(1, PRD)]
    for delivered in (events, events + events, events + events[2:]):
        assert counts(delivered, between(1, 2)) == (1, 1, 1)
        assert state_after(delivered) is PRD


def test_a_repeat_that_goes_down_again_continues_the_same_failure():
    events = [at(0, PRD), at(1, UDT), at(1, PRD), at(1, UDT), at(2, UDT, cause=Cause.OTHER), at(3, PRD)]
    entity = figures(events)
    assert (entity["failures"], entity["equipment_failures"], entity["downtime_events"]) == (1, 0, 1)
    assert hours_in(entity) == {PRD: 1, UDT: 2}


def test_of_two_events_with_one_id_the_first_wins_unless_the_other_is_later():
    events = [at(0, PRD), at(1, UDT, id="a", cycles=5), at(2, PRD), at(1, SDT, id="a", cycles=9)]
    entity = figures(events, between(0, 4))
    assert (hours_in(entity), entity["cycles"]) == ({PRD: 3, UDT: 1}, 5)
    assert history_of(events).timeline(("T", "")).event_count == 3


def test_ids_are_remembered_however_many_there_are():
    events = [at(n, PRD, id=str(n), cycles=1) for n in range(500)]
    assert figures(events + [event._replace(time=hour(600)) for event in events])["cycles"] == 500


@pytest.mark.parametrize(
    ("later", "repair", "equipment"),
    [
        ([], 4, 1),
        ([at(3, cause=Cause.OTHER)], 4, 0),
        ([at(3, cause=Cause.FACILITIES)], 0, 0),
        ([at(3, UDT, "out_of_spec_input"), at(4, UDT, "repair")], 0, 0),
        ([at(2, cause=Cause.EQUIPMENT), at(3, UDT, "facilities")], 2, 1),
        ([at(2, cause=Cause.FACILITIES), at(3, cause=Cause.EQUIPMENT)], 4, 1),
        ([at(3, UDT, "Waiting for vacuum")], 4, 1),
        ([at(3, UDT, "consumables")], 2, 1),
        ([at(6, cause=Cause.FACILITIES)], 4, 1),
        ([at(1, kind=Kind.AMEND, cause=Cause.FACILITIES), at(3, cause=Cause.EQUIPMENT)], 0, 0),
    ],
)
def test_a_cause_decides_all_of_its_failures_time(later, repair, equipment):
    entity = figures([at(0, PRD), at(1, UDT, "repair"), at(5, PRD), *later])
    assert (entity["repair_seconds"] / 3600, entity["equipment_failures"]) == (repair, equipment)


def test_a_running_counter_starts_from_a_baseline_and_survives_a_drop():
    readings = [1000, 1010, 1010, 4, 9]
    assert figures([at(n, PRD, cycle_count=value) for n, value in enumerate(readings)])["cycles"] == 19


def test_a_period_has_its_start_but_not_its_end_unless_it_ends_at_the_last_event():
    events = [at(0, PRD), at(2, UDT), at(3, PRD), at(5, UDT)]
    assert [counts(events, period)[0] for period in (between(2, 5), between(0, 2), None)] == [1, 0, 2]
    assert hours_in(figures(events, between(-1, 2.5))) == {UNKNOWN: 1, PRD: 2, UDT: 0.5}


def test_what_is_undefined_is_null():
    entity = figures([at(0, PRD), at(10, PRD)])
    undefined = ("mtbf_productive_seconds", "mtbf_productive_upper_seconds", "mttr_seconds", "mcbf_cycles")
    assert [entity[name] for name in undefined] == [None] * 4
    assert entity["mtbf_productive_lower_seconds"] == pytest.approx(36000 / 2.302585)
    assert figures([at(0, PRD), at(1, UDT)])["mcbf_cycles"] is None


def test_exact_times_of_failure_as_in_e10_8_2_1():
    days = [day for day in range(35) if day % 7 < 5]
    shifts = [event for day in days for event in (at(24 * day, PRD), at(24 * day + 8, NST))]
    failures = history_of([*shifts, at(21 * 24 + 4, UDT), at(30 * 24 + 2, UDT)]).timeline(("T", "")).failures
    assert [clock / 3.6e9 for clock in failures.productive_clock] == [124, 174]


def interval(start, end, state, rest=None):
    return at(start, state, end=hour(end), between=rest)


@pytest.mark.parametrize("order", [1, -1])
def test_overlapping_and_touching_intervals(order):
    rows = [
        interval(0, 10, PRD),
        interval(2, 4, UDT),
        interval(3, 5, UDT),
        interval(5, 6, UDT),
        interval(4, 7, SDT),
        interval(8, 8, UDT),
        interval(9, 12, SBY),
        interval(12, 13, PRD),
        interval(12, 12.5, UDT),
        interval(14, 15, NST),
    ]
    entity = figures(rows[::order])
    assert hours_in(entity) == {PRD: 5.5, SBY: 2, SDT: 1, UDT: 4.5, NST: 1, UNKNOWN: 1}
    assert (entity["failures"], entity["productive_failures"]) == (3, 2)


def test_the_time_between_intervals_has_the_profiles_state():
    entity = figures([interval(0, 1, UDT, PRD), interval(5, 7, UDT, PRD), interval(8, 9, SBY, PRD)])
    assert (hours_in(entity), entity["productive_failures"]) == ({PRD: 5, SBY: 1, UDT: 3}, 1)


def test_with_several_alarms_set_it_is_up_only_when_the_last_clears():
    entity = figures(
        [
            at(0, PRD),
            at(1, UDT, kind=Kind.HOLD, key="17"),
            at(2, UDT, kind=Kind.HOLD, key="18"),
            at(3, kind=Kind.RELEASE, key="17"),
            at(4, SBY),
            at(5, kind=Kind.RELEASE, key="18"),
            at(6, SBY),
        ]
    )
    assert (hours_in(entity), entity["failures"]) == ({PRD: 1, UDT: 4, SBY: 1}, 1)


def test_test_wafers_during_a_repair_are_neither_production_nor_a_second_failure():
    tool = [at(0, PRD), at(1, UDT), at(3, PRD), at(4, UDT), at(5, SBY), at(7, PRD), at(8, PRD)]
    entity = figures([*tool, at(2, UDT, "repair", mes=True), at(6, PRD, mes=True)])
    assert (hours_in(entity), entity["failures"]) == ({PRD: 2, UDT: 5, SBY: 1}, 1)


def test_the_mes_gives_every_state_if_the_tool_never_reports():
    assert hours_in(figures([at(0, PRD, mes=True), at(1, SDT, mes=True), at(3, SBY, mes=True)])) == {
        PRD: 1,
        SDT: 2,
    }


def lost(hours, **fields):
    return at(hours, kind=Kind.LOST, key="link", **fields)


def regained(hours, state=None):
    return at(hours, state, kind=Kind.REGAINED, key="link")


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ([], {PRD: 2, UNKNOWN: 8}),
        ([at(5, SBY)], {PRD: 2, UNKNOWN: 3, SBY: 5}),
        ([regained(2)], {PRD: 10}),
        ([at(1, PRD), regained(5, PRD)], {PRD: 7, UNKNOWN: 3}),
        # The sender's clock is slow. The return of contact must not hide its later events.
        ([at(1.5, SBY), regained(5, SBY), at(1.75, ENG)], {PRD: 1.5, SBY: 0.25, ENG: 5.25, UNKNOWN: 3}),
        # A state dated before the latest one holds from the return, unless it is a repeat or in a backlog.
        ([at(0.5, SBY), regained(5, SBY)], {PRD: 1.5, SBY: 5.5, UNKNOWN: 3}),
        ([at(0, PRD), regained(5, PRD), at(0.5, SBY)], {PRD: 6.5, SBY: 0.5, UNKNOWN: 3}),
        ([at(0.5, UDT), regained(5, UDT), at(0.75, PRD)], {PRD: 6.75, UDT: 0.25, UNKNOWN: 3}),
        ([at(3, SDT, mes=True), at(4, PRD, mes=True)], {PRD: 2, SDT: 1, UNKNOWN: 7}),
    ],
)
def test_lost_contact(rest, expected):
    assert hours_in(figures([at(0, PRD), at(1, PRD), lost(2), *rest], between(0, 10))) == expected


def test_a_repeat_does_not_erase_a_loss_at_its_own_instant():
    events = [at(0, PRD), lost(0), at(0, PRD), regained(4, PRD)]
    assert hours_in(figures(events, between(0, 5))) == {UNKNOWN: 4, PRD: 1}


def test_contact_events_are_not_counted_and_do_not_move_the_start_of_a_state():
    timeline = history_of([at(0, PRD), lost(2), regained(2)]).timeline(("T", ""))
    assert (timeline.event_count, timeline.last_time, timeline.status(hour(3)).since) == (1, hour(0), hour(0))


def test_repeats_from_a_fast_clock_are_recognised():
    sent = [at(1, UDT, stamp=hour(3), cycles=2), at(2, PRD, stamp=hour(4))]
    again = [at(2.5, UDT, stamp=hour(3), cycles=2), at(3, UDT, cycles=2), at(4, PRD)]
    assert figures([at(0, PRD), *sent, *again], between(0, 9)) == figures([at(0, PRD), *sent], between(0, 9))


def test_events_with_one_stamp_from_a_fast_clock_stay_one_instant():
    events = [at(1 + n / 1000, state, stamp=hour(3)) for n, state in enumerate([PRD, UDT, PRD])]
    assert (state_after(events), counts(events)) == (PRD, (1, 1, 1))


@pytest.mark.parametrize("wrong", [at(-900, UDT, cycles=7), at(1, UDT, id="x"), interval(1, 2, UDT)])
def test_a_voided_event_is_as_if_it_had_never_come_even_when_repeated(wrong):
    right = [at(0, PRD), at(1, SBY), at(5, PRD)]
    void = wrong._replace(kind=Kind.VOID, key=wrong.id, id="", end=None, cycles=None)
    assert figures([*right, wrong, void, wrong]) == figures(right)
