"""Storms, the repair alarm and the peer alarm, from events."""

from functools import partial
from random import Random

import pytest
from structlog.testing import capture_logs

from e10agent.config.model import Config
from e10agent.daemon.alarm_log import AlarmLog
from e10agent.e10.events import Kind
from e10agent.e10.states import NST, PRD, SBY, UDT
from e10agent.figures.entity_periods import Rows
from e10agent.history.alarms.peer import module_kind
from e10agent.history.edits.retention import fold
from e10agent.outputs.reports import render
from e10agent.outputs.reports.content import gather
from e10agent.times import HOUR, format_time, parse_time
from support.gaps import failing, scrape
from support.histories import START, at, between, figures, history_of, hour, report

HEALTHY = [90, 100, 110, 95, 105] * 10
GROUP = {"tools": {name: {"group": "etch"} for name in "ABCT"}}
LISTS = ("degradation_alarms", "repair_alarms", "peer_alarms")


def repaired(stops, **fields):
    """Return a tool's events. Each stop is a pair: the productive hours before it, and its own hours."""
    events, now = [at(0, PRD, **fields)], 0
    for gap, downtime in stops:
        events += [at(now + gap, UDT, reason=("arc", "pump")[downtime > 5], **fields)]
        events += [at(now := now + gap + downtime, PRD, **fields)]
    return events


def end_of(events):
    return (max(event.time for event in events) - START) / HOUR


def alarm_lists(history):
    return {(one["tool"], one["module"]): [one[name] for name in LISTS] for one in report(history)}


def logged(log, history, hours):
    with capture_logs() as lines:
        log.check(history, hour(hours))
    return [(line["event"], line["entity"]) for line in lines]


def test_a_storm_is_counted_while_it_lasts_and_changes_no_e10_count():
    events = repaired([(gap, 1) for gap in HEALTHY] + [(0.1, 0.05)] * 11)
    history, end = history_of(events), end_of(events)

    def trips(hours, history=history):
        return scrape(history, hours).value("e10_incident_trips")

    assert [trips(hours) for hours in (end - 50, end - 1, end, end + 5)] == [0, 5, 12, 0]
    (entity,) = report(history)
    assert (entity["failures"], entity["degradation_alarms"]) == (61, [])
    assert figures(events, config={"alarm": {"merge_within": "0s"}})["degradation_alarms"] != []
    idle = history_of([*events, at(end, SBY), at(end + 0.01, UDT), at(end + 0.02, NST)])
    assert [trips(end + hours, idle) for hours in (20, 25)] == [13, 0]
    assert trips(end, history_of([*events, at(end, kind=Kind.BASELINE)])) == 0


def test_on_the_cycle_clock_a_window_is_converted_at_the_tools_pace():
    events = failing(HEALTHY + [0.25] * 12)
    events += [
        event._replace(state=None, cycles=1000 if n < 50 else 2) for n, event in enumerate(events[1::2])
    ]
    events.sort(key=lambda event: (event.time, event.state is not None))
    found = {
        window: figures(events, config={"alarm": {"clock": "cycles", "merge_within": window}})[
            "degradation_alarms"
        ]
        for window in ("1h", "5m")
    }
    assert (len(found["1h"]), len(found["5m"])) == (0, 1)


STEADY = [(100, downtime) for downtime in (2.5, 2, 3, 1.5, 1) * 10]
SLOWED = STEADY + [(100, 8)] * 20


def test_the_repair_alarm_is_raised_as_a_repair_ends_and_explains_itself():
    events = repaired(SLOWED)
    (alarm,) = figures(events)["repair_alarms"]
    raised = parse_time(alarm.pop("raised"), None)
    assert raised in [event.time for event in events[102:120:2]]
    assert alarm == {
        "cleared": None,
        "cleared_by": None,
        "since": format_time(hour(5200)),
        "failures": 20,
        "incidents": 20,
        "downtime_before_seconds": 2 * 3600,
        "downtime_after_seconds": 8 * 3600,
        "reasons": [{"reason": "pump", "downtime_seconds": 160 * 3600}],
    }
    so_far = history_of([event for event in events if event.time <= raised])
    hours = (raised - START) / HOUR
    assert [scrape(so_far, time).value("e10_repair_alarm") for time in (hours - 0.01, hours)] == [0, 1]
    down_again = scrape(history_of([*events, at(end_of(events) + 100, UDT)]), end_of(events) + 101)
    assert down_again.value("e10_repair_downtime_after_seconds") == 8 * 3600


def test_the_repair_alarm_outlasts_a_blip_and_clears_by_short_repairs_or_a_reset():
    (alarm,) = figures(repaired([*SLOWED, (100, 0.001), *SLOWED[-5:]]))["repair_alarms"]
    assert alarm["cleared"] is None
    (alarm,) = figures(repaired(SLOWED + STEADY))["repair_alarms"]
    assert alarm["cleared_by"] == "recovery"
    assert alarm["incidents"] < 40
    (alarm,) = figures([*repaired(SLOWED + [(100, 8)] * 50), at(7000, kind=Kind.BASELINE)])["repair_alarms"]
    assert (alarm["cleared"], alarm["cleared_by"]) == (format_time(hour(7000)), "reset")


def test_an_interrupted_repair_is_one_incidents_downtime():
    (alarm,) = figures(repaired(STEADY + [(100, 2), (0.01, 2), (0.01, 2)] * 20))["repair_alarms"]
    assert (alarm["failures"], alarm["incidents"], alarm["downtime_after_seconds"]) == (60, 20, 6 * 3600)


def peers(**fields):
    return [event for tool in "ABC" for event in failing(HEALTHY, tool=tool, **fields)]


def newcomer(gaps=(20,) * 15, **fields):
    return failing(gaps, start=3000, reasons=lambda _: "leak", **fields)


def test_a_new_tool_that_is_worse_than_its_peers_says_by_how_much():
    history = history_of(peers() + newcomer(), GROUP)
    found = alarm_lists(history)
    degradation, _, (alarm,) = found.pop(("T", None))
    assert degradation == []
    assert not any(map(any, found.values()))
    assert (alarm["since"], alarm["failures"]) == (format_time(hour(3020)), 15)
    assert alarm["reasons"] == [{"reason": "leak", "failures": 15}]
    assert alarm["rate_ratio"] == pytest.approx(5, rel=0.15)
    assert scrape(history, 3320).value("e10_peer_rate_ratio", tool="T") == alarm["rate_ratio"]
    assert [scrape(history, hours).total("e10_peer_alarm") for hours in (3030, 3320, 5000)] == [0, 1, 0]


def test_a_report_on_one_tool_sees_its_peers_and_puts_the_alarms_in_words():
    slowed = repaired(SLOWED, tool="C")
    history = history_of([event for event in peers() if event.tool != "C"] + slowed + newcomer(), GROUP)

    def text(tool, period, form):
        rows = Rows.of_period(history, history.select(tool), period)
        return " ".join(render(gather(rows, charts=True), form).split())

    assert "T is in peer alarm" in text("T", between(0, 3320), "table")
    assert "over 15 incidents from 2026-05-10 on. Most often: leak (15)." in text(
        "T", between(0, 3320), "html"
    )
    assert "T had a peer alarm that has cleared" in text("T", history.extent(), "table")
    assert "Downtime per incident went from 2.00 h to 8.00 h" in text("C", history.extent(), "html")


def test_the_peer_alarm_clears_when_the_tool_fails_as_its_peers_do():
    (alarm,) = report(history_of(peers() + newcomer([20] * 15 + HEALTHY[:19]), GROUP))[-1]["peer_alarms"]
    assert alarm["cleared_by"] == "recovery"


def test_tools_with_no_group_have_no_peers_but_a_tools_chambers_of_one_kind_do():
    assert not any(one["peer_alarms"] for one in report(history_of(peers() + newcomer())))
    chambers = [event._replace(tool="T", module=f"PM{'ABC'.index(event.tool)}") for event in peers()]
    history = history_of(chambers + newcomer(module="PM4") + newcomer(module="TM"))
    assert [one["module"] for one in report(history) if one["peer_alarms"]] == ["PM4"]


@pytest.mark.parametrize(
    "names", ["PM1,PM12,pm-3,PM_2A", "CHA,CHB,ChC,CH-D", "A,B,c,1", "Chamber A,chamber b,Chamber #2"]
)
def test_modules_of_one_kind(names):
    (kind,) = set(map(module_kind, names.split(",")))
    assert kind not in map(module_kind, ("TM", "LL1", "LLA", "EFEM"))


def test_each_kind_of_alarm_is_logged_also_after_a_peers_late_events():
    history, log = history_of(newcomer() + repaired(SLOWED, tool="U"), GROUP), AlarmLog()
    assert logged(log, history, 3320) == []
    history.fleet.extend(event for event in peers() if event.time < hour(3000))
    assert logged(log, history, 3321) == [("peer alarm raised", "T")]
    assert logged(log, history, 3322) == []
    assert logged(log, history, 8000) == [("repair alarm raised", "U"), ("peer alarm cleared", "T")]
    history.fleet.extend([at(8001, kind=Kind.BASELINE, tool="U")])
    assert logged(log, history, 8002) == [("repair alarm cleared", "U")]


def troubled_group(seed):
    """Each tool has storms. At times it also fails faster, is repaired slower, or runs long
    with no failure."""
    draw, events = Random(seed), []
    for tool in "ABCT":
        stops = []
        for _ in range(5):
            gap, downtime = draw.choice((50, 50, 8)), draw.choice((1, 1, 6))
            for _ in range(30):
                stops.append((draw.expovariate(1 / gap), downtime * draw.lognormvariate(0, 0.5)))
                stops += [(0.05, 0.05)] * draw.choice((0, 0, 0, 0, 4))
            stops.append((draw.choice((50, 900)), 1))
        own = repaired(stops, tool=tool)
        events += [*own, at(draw.uniform(0, end_of(own)), kind=Kind.BASELINE, tool=tool)]
    return events


KEEN = GROUP | {"alarm": {"false_alarm_every": 100}}


@pytest.mark.parametrize("seed", range(2))
def test_alarms_are_the_same_in_any_arrival_order(seed):
    draw, events = Random(seed), troubled_group(seed)
    events.sort(key=lambda event: event.time + (draw.random() < 0.05) * draw.expovariate(1 / 500) * HOUR)
    history, log = history_of([], KEEN), AlarmLog()
    for count, event in enumerate(events, 1):
        history.fleet.extend([event])
        logged(log, history, (event.time - START) / HOUR)
        if count % 450 == 0 or count == len(events):
            assert alarm_lists(history) == alarm_lists(history_of(events[:count], KEEN))
    assert all(map(any, zip(*alarm_lists(history).values(), strict=True)))


@pytest.mark.parametrize("seed", range(2))
def test_retention_of_one_tool_at_a_time_leaves_every_alarm_as_it_was(seed):
    events = troubled_group(seed)
    whole, kept = alarm_lists(history_of(events, KEEN)), []
    for tool in "ABCT":
        own = [event for event in events if event.tool == tool]
        for share in (0.4, 0.9):
            config, cutoff = Config.model_validate(KEEN), hour(share * end_of(events))
            ((summaries, old),) = fold(config, cutoff, memoryview, partial(enumerate, own))
            own = summaries + [event for index, event in enumerate(own) if index not in old]
        kept += own
    assert len(kept) < len(events) / 4
    assert alarm_lists(history_of(kept, KEEN)) == whole
