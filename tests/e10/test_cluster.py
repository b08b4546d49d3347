from collections import Counter
from itertools import product
from random import Random

import pytest

from e10agent.e10 import cluster as cluster_module
from e10agent.e10.flows import flow_state
from e10agent.e10.states import NST, PRD, SBY, SDT, UDT, UNKNOWN, State
from e10agent.history.clusters import cluster_of
from support.histories import at, between, figures, history_of, hour, random_events, report


def is_up(steps, values):
    """`values` has 1 for up and 0 for down, as E10's truth tables do."""
    return flow_state(steps, {name: SBY if value else UDT for name, value in values.items()}) == "up"


def test_the_truth_tables_of_example_1():
    key_group = (("L1", "L2"), ("T",), ("L3",), ("PM3",))
    table_r1_1 = {(1, 1, 1, 1, 1, 1), (1, 1, 0, 1, 1, 1), (1, 0, 1, 1, 1, 1)}
    table_r1_2 = {(1, 1, 1), (1, 1, 0), (1, 0, 1)}
    for row in product((0, 1), repeat=8):
        values = dict(zip(("", "L1", "L2", "T", "L3", "PM3", "PM1", "PM2"), row, strict=True))
        key = row[:6] in table_r1_1
        assert is_up(key_group, values) == key
        assert is_up((*key_group, ("PM1", "PM2")), values) == ((key, *row[6:]) in table_r1_2)
        # R1-5.6.1.6 calls this one IPF1; it is IPF2.
        assert is_up((*key_group, ("PM1",)), values) == bool(key and row[6])


LOCKS, ROBOTS = (tuple(f"{kind}{n}" for n in range(1, 5)) for kind in "LR")
KEY_GROUP_2 = (LOCKS, *((robot,) for robot in ROBOTS))
IPF1 = tuple((f"PM{step}.1", f"PM{step}.2") for step in range(1, 14))
# R1-5.6.2.7 leaves out the parallel steps 3, 7 and 11.
IPF2 = tuple(pair[:1] if step in (1, 5, 9, 13) else pair for step, pair in enumerate(IPF1, 1))
MODULES_56 = (*LOCKS, *ROBOTS, *(name for pair in IPF1 for name in pair), *(f"plate{n}" for n in range(22)))


def test_the_truth_table_and_flows_of_example_2():
    assert len(MODULES_56) == 56
    for row in product((0, 1), repeat=9):
        is_cut = not row[0] or not any(row[1:5]) or not all(row[5:])
        assert is_up(KEY_GROUP_2, dict(zip(("", *LOCKS, *ROBOTS), row, strict=True))) != is_cut
    random = Random(0)
    for _ in range(500):
        up = {name: random.random() < 0.9 for name in ("", *MODULES_56)}
        key = up[""] and any(map(up.get, LOCKS)) and all(map(up.get, ROBOTS))
        first = key and all(up[f"PM{step}.1"] or up[f"PM{step}.2"] for step in range(1, 14))
        assert is_up(KEY_GROUP_2 + IPF1, up) == first
        assert is_up(KEY_GROUP_2 + IPF2, up) == (first and all(up[f"PM{step}.1"] for step in (1, 5, 9, 13)))


def cluster(**layout):
    return {"tools": {"T": layout}}


def test_example_3():
    config = cluster(flows={"IPF1": ["M1", "M2", "M3"], "IPF2": ["M1", "M2"], "IPF3": ["M1", "M3"]})
    changes = {
        "M1": [(0, PRD), (5, SBY), (10, SBY)],
        "M2": [(0, SBY), (2, UDT), (7, SBY)],
        "M3": [(0, SBY), (4, UDT), (7, SDT), (9, SBY)],
    }
    history = history_of(
        [at(*change, module=name) for name, own in changes.items() for change in own], config
    )
    tool = report(history)[0]
    assert tool["cluster_mtbf_productive_seconds"] == 5 * 3600
    assert tool["cluster_mean_failure_time_seconds"] == 2 * 3600
    assert tool["cluster_mttr_seconds"] == 4 * 3600
    assert tool["cluster_flow_uptime_ratio"] == pytest.approx(13 / 30)
    assert tool["cluster_module_failures_per_second"] == pytest.approx(2 / 36000)
    assert [flow["uptime_seconds"] / 3600 for flow in tool["flows"].values()] == [3, 5, 5]
    mapped = cluster_of(history, "T")
    table_r1_4 = {0: "productive", 4: "productive", 5: "unscheduled_downtime", 7: "neutral", 9: "neutral"}
    assert {time: mapped.state(hour(time)) for time in table_r1_4} == table_r1_4
    assert list(mapped.flow_states(hour(7)).values()) == ["general_downtime", "up", "general_downtime"]


PAIR = cluster(flows={"f": [["A", "B"]]})


def test_a_module_under_installation_is_no_alternative_until_it_has_been_used():
    a = [at(0, PRD, module="A"), at(1, UDT, module="A"), at(2, PRD, module="A"), at(5, UDT, module="A")]
    b = [at(0, NST, module="B"), at(3, SBY, module="B"), at(4, NST, module="B")]
    tool = figures(a + b, between(0, 6), PAIR)
    assert (tool["cluster_failures"], tool["cluster_flow_uptime_ratio"]) == (1, pytest.approx(5 / 6))


def test_a_module_that_has_never_reported_is_named():
    assert figures([at(0, PRD, module="A")], config=PAIR)["modules_never_reported"] == ["B"]


def test_the_platform_is_in_every_flow_and_its_non_scheduled_time_is_left_out():
    events = [at(0, SBY, module="A"), at(2, UDT), at(3, NST), at(9, SBY)]
    tool = figures(events, between(0, 10), PAIR)
    assert (tool["cluster_failures"], tool["cluster_module_failures"]) == (1, 1)
    assert (tool["cluster_flow_uptime_ratio"], tool["cluster_observed_seconds"]) == (0.75, 4 * 3600)


def test_the_cluster_is_unknown_only_when_it_depends_on_an_unknown_module():
    events = [
        at(0, PRD, module="A"),
        at(0, SBY, module="B"),
        at(1, UNKNOWN, module="B"),
        at(2, UDT, module="A"),
    ]
    mapped = cluster_of(history_of(events, PAIR), "T")
    assert [(mapped.state(hour(n)), mapped.flow_states(hour(n))["f"]) for n in (1, 2)] == [
        ("productive", "up"),
        ("unknown", "unknown"),
    ]


FLOWS = {"f": [["A", "B"], ["C"]], "g": [["A"]]}


def hour_by_hour(events, hours):
    """A simple reference. It tries every state for each unknown module, and takes a result only
    if all agree."""
    sums, states, last_known = Counter(), {}, None
    for time in range(hours):
        for event in events:
            absent = (UNKNOWN, NST) if event.module else (UNKNOWN,)
            if (
                event.time == hour(time)
                and event.state
                and (event.module in states or event.state not in absent)
            ):
                states[event.module] = event.state
        if states.get("") is NST:
            last_known = "non_scheduled"
        if not states or states.get("") is NST:
            continue
        flows = [steps for steps in FLOWS.values() if all(set(step) & set(states) for step in steps)]
        clusters, ups = set(), [set() for _ in flows]
        for guess in product(
            *([PRD, SBY, UDT] if state is UNKNOWN else [state] for state in states.values())
        ):
            world = dict(zip(states, guess, strict=True))

            def runs(steps, down, world=world):
                usable = {name for name in world if world[name] not in down}
                return world.get("") not in down and all(set(step) & usable for step in steps)

            failed = flows and not any(runs(steps, [UDT]) for steps in flows)
            clusters.add("productive" if PRD in guess else "unscheduled_downtime" if failed else "neutral")
            for answers, steps in zip(ups, flows, strict=True):
                answers.add(runs(steps, [UDT, SDT]))
        sums["flow_uptime_seconds"] += 3600 * ups.count({True})
        sums["flow_operations_seconds"] += 3600 * sum(len(answers) == 1 for answers in ups)
        if len(clusters) == 1:
            (state,) = clusters
            sums[f"{state}_seconds"] += 3600
            sums["failures"] += state == "unscheduled_downtime" != last_known
            last_known = state
    return sums


@pytest.mark.parametrize("seed", range(15))
def test_late_events_give_what_a_naive_recomputation_does(seed):
    events = random_events(seed, 150, modules=("", "A", "A", "B", "C"), states=(*State, UDT, UDT, SBY))
    history = history_of([], cluster(flows=FLOWS))
    for event in Random(seed).sample(events, len(events)):
        history.fleet.extend([event])
        cluster_of(history, "T")
    tool, expected = report(history, between(0, 250))[0], hour_by_hour(events, 250)
    names = ("failures", "productive_seconds", "unscheduled_downtime_seconds", "flow_uptime_seconds")
    for name in (*names, "flow_operations_seconds"):
        assert tool[f"cluster_{name}"] == expected[name], name


def test_a_live_event_on_56_modules_maps_one_instant_however_long_the_history(monkeypatch):
    config = cluster(key_group=KEY_GROUP_2, flows={"IPF1": IPF1, "IPF2": IPF2})
    history = history_of(random_events(0, 1500, modules=MODULES_56), config)
    cluster_of(history, "T")
    mapped, real = [], cluster_module.cluster_state
    monkeypatch.setattr(cluster_module, "cluster_state", lambda *given: mapped.append(given) or real(*given))
    history.fleet.extend([at(5000, SDT, "setup", module="R1")])
    assert cluster_of(history, "T").flow_states(hour(5000))["IPF1"] != "up"
    assert len(mapped) == 1
