from random import Random

import numpy as np
import pytest
from structlog.testing import capture_logs

from e10agent.config.model import Config
from e10agent.daemon.alarm_log import AlarmLog
from e10agent.e10.events import Kind
from e10agent.e10.ledger import Period
from e10agent.e10.states import PRD, SBY, UDT
from e10agent.history.alarms.degradation import DegradationKind
from e10agent.stats.alarm import Detector
from e10agent.times import HOUR, SECOND, format_time, parse_time
from support.gaps import draw_gaps, episodes, failing, scrape
from support.histories import START, at, between, figures, history_of, hour, report

HEALTHY = [90, 100, 110, 95, 105] * 10
GOES_BAD = HEALTHY + [10] * 20
# In hours: when the first bad failure comes, and when the last repair ends.
FIRST_BAD, END = sum(HEALTHY) + 50 + 10, sum(GOES_BAD) + 70
TRIPPED_BY = episodes(GOES_BAD)[0][0]
RAISED = sum(GOES_BAD[:TRIPPED_BY]) + TRIPPED_BY - 1


def reasons(number):
    return "leak" if number >= 50 and number % 10 else ("arc", "jam")[number % 2]


def alarms(events, period=None, config=None):
    return figures(events, period, config)["degradation_alarms"]


def reset(hours):
    return at(hours, kind=Kind.BASELINE)


def test_an_alarm_says_since_when_how_much_and_why():
    (alarm,) = alarms(failing(GOES_BAD, reasons=reasons))
    assert alarm == {
        "raised": format_time(hour(RAISED)),
        "cleared": None,
        "cleared_by": None,
        "since": format_time(hour(FIRST_BAD)),
        "failures": 20,
        "incidents": 20,
        # A window of about an hour is taken off each gap, which shortens the short gaps most.
        "rate_ratio": pytest.approx(10.8, abs=0.1),
        "clock": "productive",
        "mtbf_before_seconds": 100 * 3600,
        "mtbf_after_seconds": 10 * 3600,
        "reasons": [{"reason": "leak", "failures": 18, "expected": 0}],
    }


def test_the_metrics_explain_an_alarm_only_while_it_is_active():
    history = history_of(failing(GOES_BAD, reasons=reasons))

    def explanation(hours):
        found = [s for s in scrape(history, hours).samples if s.name.startswith("e10_degradation_")]
        return {(s.name.removeprefix("e10_degradation_"), s.labels.get("reason")): s.value for s in found}

    assert explanation(END) == {
        ("alarm", None): 1,
        ("since_timestamp_seconds", None): hour(FIRST_BAD) / SECOND,
        ("mtbf_before_seconds", None): 360_000,
        ("mtbf_after_seconds", None): 36_000,
        ("rate_ratio", None): pytest.approx(10.8, abs=0.1),
        ("reason_failures", "leak"): 18,
    }
    assert explanation(RAISED)["alarm", None] == 1
    assert explanation(RAISED - 0.001) == explanation(END + 5000) == {("alarm", None): 0}


@pytest.mark.parametrize("window", [0, 2])
def test_a_quiet_run_clears_it_at_one_exact_time_counting_only_productive_hours(window):
    detector, config = Detector(1000), {"alarm": {"merge_within": f"{window}h"}}
    for number, gap in enumerate(GOES_BAD):
        detector.add((gap - window * bool(number)) * HOUR)
    cleared = hour(END + 9000 + window) + detector.clearing_gap
    events = [*failing(GOES_BAD), at(END + 1, SBY), at(END + 9001, PRD)]
    for ending in (
        [at(END + 20_000, PRD)],
        [at(END + 15_000, UDT)],
        [reset(END + 15_000), at(END + 16_000, PRD)],
    ):
        (alarm,) = alarms(events + ending, config=config)
        assert (alarm["cleared"], alarm["cleared_by"]) == (format_time(cleared), "recovery")
    live = DegradationKind(history_of(events, config)).of(("T", ""))
    assert live.active(cleared - 1)
    assert not live.active(cleared)


def test_a_reset_clears_it_and_makes_what_follows_the_new_normal():
    (alarm,) = alarms([*failing(GOES_BAD + [10] * 200), reset(END + 3)])
    assert (alarm["cleared"], alarm["cleared_by"]) == (format_time(hour(END + 3)), "reset")
    assert alarm["failures"] == 20


def test_after_a_reset_a_further_fall_alarms_against_the_new_baseline():
    _, second = alarms(
        [*failing(GOES_BAD + [10] * 60 + [1] * 20, reasons=lambda n: "ab"[n >= 70]), reset(END + 3)]
    )
    assert (second["mtbf_before_seconds"], second["mtbf_after_seconds"]) == (36_000, 3600)
    assert second["reasons"] == [{"reason": "b", "failures": 20, "expected": pytest.approx(2)}]


def test_a_period_lists_the_alarms_that_were_up_in_it_as_they_stood_at_its_end():
    events = failing(GOES_BAD, then=5000)
    (whole,) = alarms(events)
    cleared = parse_time(whole["cleared"], None)
    assert alarms(events, between(0, RAISED)) == []
    (early,) = alarms(events, between(0, RAISED, closed=True))
    assert (early["cleared"], early["failures"]) == (None, TRIPPED_BY - 50)
    assert alarms(events, Period(cleared - 1, hour(END + 5000))) == [whole]
    assert alarms(events, Period(cleared, hour(END + 5000))) == []


def test_on_the_uptime_clock_standby_time_and_failures_from_standby_count():
    events = [event._replace(state=SBY) if event.state is PRD else event for event in failing(GOES_BAD)]
    assert alarms(events) == []
    (alarm,) = alarms(events, config={"alarm": {"clock": "uptime"}})
    assert (alarm["raised"], alarm["mtbf_after_seconds"]) == (format_time(hour(RAISED)), 36_000)


def test_on_the_cycle_clock_it_follows_cycles_and_clears_at_a_count():
    config = {"alarm": {"clock": "cycles"}}
    events = failing([9] * 70, then=100)
    assert alarms(events, config=config) == []
    events += [at(10 * n + 5, cycles=cycles) for n, cycles in enumerate([*GOES_BAD, 50, 5000, 50])]
    (alarm,) = alarms(events, config=config)
    assert (alarm["mcbf_before_cycles"], alarm["mcbf_after_cycles"]) == (100, 10)
    assert alarm["cleared"] == format_time(hour(715))
    assert scrape(history_of(events, config), 700).value("e10_degradation_mcbf_after_cycles") == 10
    assert alarms(events) == []


def test_a_tools_sensitivity_beats_its_groups_which_beats_the_default():
    config = {
        "groups": {"keen": {"alarm": {"false_alarm_every": 50}}},
        "tools": {"A": {"group": "keen"}, "C": {"group": "keen", "alarm": {"false_alarm_every": 100_000}}},
    }
    history = history_of([event for tool in "ABC" for event in failing(GOES_BAD, tool=tool)], config)
    keen, default, calm = (entity["degradation_alarms"][0]["raised"] for entity in report(history))
    assert keen < default < calm


@pytest.mark.parametrize("clock", ["productive", "uptime", "cycles"])
@pytest.mark.parametrize("seed", range(3))
def test_alarms_are_the_same_in_any_arrival_order(seed, clock):
    draw, config = Random(seed), {"alarm": {"false_alarm_every": 100, "clock": clock}}
    gaps = draw_gaps(np.random.default_rng(seed), *[(60, 1), (40, 6)] * 4)
    events = failing([0.01 + gap / HOUR for gap in gaps], reasons=lambda _: draw.choice("abc"))
    end = (events[-1].time - START) / HOUR
    events += [at(draw.uniform(0, end), cycles=draw.randint(1, 9)) for _ in range(600)]
    events += [at(draw.uniform(0, end), SBY) for _ in range(20)] + [
        reset(draw.uniform(0, end)) for _ in range(2)
    ]
    events.sort(key=lambda event: event.time + (draw.random() < 0.1) * draw.expovariate(1 / 3000) * HOUR)
    history = history_of([], config)
    live = DegradationKind(history).of(("T", ""))
    for count, event in enumerate(events, 1):
        history.fleet.extend([event])
        live.active(event.time)
        if count % 200 == 0 or count == len(events):
            fresh = DegradationKind(history_of(events[:count], config)).of(("T", ""))
            assert live.during(history.extent()) == fresh.during(history.extent())
    assert len(live.during(history.extent())) >= 2


def test_a_new_failure_costs_one_gap_and_a_late_one_only_what_follows_it(monkeypatch):
    events = failing(HEALTHY * 40)
    history, end = history_of(events), (events[-1].time - START) / HOUR
    live, added, add = DegradationKind(history).of(("T", "")), [], Detector.add
    live.active(hour(end))
    monkeypatch.setattr(Detector, "add", lambda detector, gap: added.append(gap) or add(detector, gap))
    for event, most in (
        (at(end + 50, UDT), 1),
        (at(end + 51, UDT, reason="leak"), 0),
        (at(end - 1050, UDT), 140),
    ):
        added.clear()
        history.fleet.extend([event])
        live.active(hour(end + 60))
        assert min(most, 1) <= len(added) <= most


def logged(log, history, hours):
    with capture_logs() as lines:
        log.check(history, hour(hours))
    return lines


def test_an_alarm_is_logged_once_when_raised_and_once_when_cleared():
    history, log = history_of(failing(GOES_BAD, reasons=reasons)), AlarmLog()
    assert logged(log, history, RAISED - 1) == []
    (raised,) = logged(log, history, END)
    assert (raised["event"], raised["log_level"], raised["entity"]) == (
        "degradation alarm raised",
        "warning",
        "T",
    )
    assert (raised["mtbf_before_seconds"], raised["reasons"]) == (360_000, {"leak": 18})
    history.reconfigure(Config.model_validate({"alarm": {"false_alarm_every": 100_000}}))
    assert logged(log, history, END + 1) == []
    (cleared,) = logged(log, history, END + 5000)
    assert (cleared["event"], cleared["cleared_by"]) == ("degradation alarm cleared", "recovery")
    assert logged(log, history, END + 6000) == []


def test_the_log_says_so_when_a_late_correction_undoes_an_alarm():
    history, log = history_of(failing(GOES_BAD)), AlarmLog()
    logged(log, history, END)
    history.fleet.extend([reset(FIRST_BAD - 1)])
    assert [line["event"] for line in logged(log, history, END)] == ["degradation alarm withdrawn"]
