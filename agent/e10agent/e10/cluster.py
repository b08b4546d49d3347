"""A cluster tool's history, derived from the timelines of its modules (E10 R1-4).

A `Cluster` gets no events. It merges the ledgers of its modules in order of time. Wherever a module changes
state, `flows.py` gives the state of each flow and of the whole cluster, and that becomes a step in the
cluster's own ledger. For example, with one flow that needs either PM1 or PM2:

    time   PM1       PM2       flow   cluster               cluster failures
    08:00  standby   PRD       up     productive            0
    09:00  UDT       PRD       up     productive            0
    10:00  UDT       UDT       down   unscheduled downtime  1
    11:00  UDT       standby   up     neutral               1

These rules hold:

- Modules that change in the same instant change together. No state in between is counted.
- A module takes part only from its installation, which is its first state other than non-scheduled.
- Unknown time does not end a failure. Down, unknown and down again is one failure.
- The cluster has a `Watch` on each module. When a module's past changes, the cluster drops its own steps from
  that time on, and derives them again.
"""

from bisect import bisect_left
from collections.abc import Mapping
from itertools import groupby
from operator import itemgetter

from e10agent.e10 import totals as module_totals
from e10agent.e10.entries import NEVER
from e10agent.e10.flows import PLATFORM, ClusterState, FlowState, Steps, cluster_state, flow_state
from e10agent.e10.ledger import Ledger, Step
from e10agent.e10.states import NST, SBY, UNKNOWN
from e10agent.e10.summary import Summary
from e10agent.e10.timeline import Timeline, Watch
from e10agent.e10.timetable import UNWORKED_SHIFT

# Indexes of the cluster's totals. From FIRST_FLOW on, each flow has two: uptime and operations time.
PRODUCTIVE, UNSCHEDULED, OBSERVED, REPAIR, FAILURES, MODULE_FAILURES, FIRST_FLOW = range(7)

_REPAIRING = ((module_totals.EQUIPMENT_REPAIR,), (module_totals.OTHER_REPAIR,))
_STATE_TOTALS = {ClusterState.PRODUCTIVE: (PRODUCTIVE,), ClusterState.UNSCHEDULED_DOWNTIME: (UNSCHEDULED,)}
_OPERATING = (FlowState.UP, FlowState.GENERAL_DOWNTIME, FlowState.UNSCHEDULED_DOWNTIME)


class Cluster:
    """Call `catch_up` before asking a question, so that the answer includes the modules' latest events."""

    def __init__(self, key_group: Steps, flows: Mapping[str, Steps]) -> None:
        self.flows = {name: key_group + steps for name, steps in (flows or {"key_group": ()}).items()}
        # Each step's `substate` holds the cluster's last known state, so that a failure lasts through unknown
        # time.
        self.ledger = Ledger(FIRST_FLOW + 2 * len(self.flows))
        self._modules: dict[str, tuple[Timeline, Watch]] = {}
        self._installed_at: dict[str, int] = {}
        self._shared_steps: dict[Step, Step] = {}
        self._summary: Summary = {"totals": [0] * FIRST_FLOW, "flows": {}, "last_known": ""}
        self._compacted_before = 0
        # The time of the cluster's first step, and the time from which its steps are out of date.
        self._first = self._stale_from = NEVER

    def catch_up(self, modules: Mapping[str, Timeline]) -> None:
        """Derive the cluster's steps again, from the earliest change in any module."""
        for name in self._modules.keys() - modules.keys():
            del self._modules[name]
            self._stale_from = min(self._stale_from, self._installed_at.pop(name, NEVER))
        for name in modules.keys() - self._modules.keys():
            self._modules[name] = (modules[name], modules[name].watch())
        self._follow()

    def _follow(self) -> None:
        for name, (timeline, watch) in self._modules.items():
            if (time := watch.changed_from) is not None:
                timeline.reach(time)
                watch.take()
                if (timeline.compacted_before or 0) > self._compacted_before and timeline.summarised[
                    "cluster"
                ]:
                    self._summary = timeline.summarised["cluster"]
                    self._compacted_before, self._stale_from = self._summary["horizon"], 0
                # A new module changes nothing before its first step.
                first = min(timeline.ledger.times[:1], default=NEVER)
                self._stale_from = min(self._stale_from, time if name in self._installed_at else first)
                if time <= self._installed_at.get(name, NEVER):
                    self._installed_at[name] = _installation(name, timeline, time)
        if self._stale_from != NEVER:
            self._map_from(self._stale_from)
            self._stale_from = NEVER

    def totals(self, time: int, closed: bool = False) -> list[int]:
        self._run_on(time)
        if time + closed <= self._first:
            return [0] * (FIRST_FLOW + 2 * len(self.flows))
        return self._reaching(time).totals(time, closed)

    def summary(self, compacted_before: int) -> Summary:
        """Return the cluster's part of a summary.

        Flows are stored by name, so a flow keeps its past when the config adds or removes other flows.
        """
        totals, steps = (
            self._reaching(compacted_before).totals(compacted_before),
            bisect_left(self.ledger.times, compacted_before),
        )
        return {
            "horizon": compacted_before,
            "first": min(self._first, compacted_before),
            "last_known": self._last_known(steps),
            "entered": self.ledger.state_before(compacted_before, steps),
            "installed": sorted(self.installed(compacted_before - 1)),
            "totals": totals[:FIRST_FLOW],
            "flows": {name: totals[FIRST_FLOW + 2 * index :][:2] for index, name in enumerate(self.flows)},
        }

    def installed(self, time: int) -> dict[str, str]:
        self._run_on(time)
        return {name: step.state for name, step in self._steps_at(time).items()}

    def state(self, time: int) -> ClusterState:
        index = self._reaching(time).index_at(time)
        return ClusterState.UNKNOWN if index < 0 else ClusterState(self.ledger.steps[index].state)

    def since(self, time: int) -> int | None:
        """Return when the cluster entered the state that it has at `time`."""
        index = self._reaching(time).index_at(time)
        return None if index < 0 else self.ledger.entered(index)

    def flow_states(self, time: int) -> dict[str, FlowState]:
        self._run_on(time)
        installed = self._states(self._steps_at(time))
        return {name: flow_state(steps, installed) for name, steps in self.flows.items()}

    def closing_states(self, time: int) -> tuple[ClusterState, dict[str, FlowState]]:
        """Return the states of the cluster and its flows, for a report that ends at `time`.

        If a module's files end at exactly that time, its last known state is used, and not unknown.
        """
        self._run_on(time)
        steps = self._steps_at(time)
        for name, step in steps.items():
            timeline = self._modules[name][0]
            ledger, index = timeline.ledger, timeline.ledger.index_at(time)
            is_file_end = any(end.time == time for end in timeline.coverage.ends)
            if is_file_end and index and step.state == UNKNOWN and ledger.times[index] == time:
                steps[name] = ledger.steps[index - 1]
        installed = self._states(steps)
        flows = {name: flow_state(route, installed) for name, route in self.flows.items()}
        return cluster_state(list(flows.values()), installed) if steps else ClusterState.UNKNOWN, flows

    @property
    def _has_timetable(self) -> bool:
        """Whether the tool has worked shifts. All modules of a tool share one timetable."""
        return bool(self._modules and next(iter(self._modules.values()))[0].timetable)

    def _run_on(self, time: int) -> None:
        if self._has_timetable:
            for timeline, _ in self._modules.values():
                timeline.run_on(time)
            self._follow()

    def _states(self, modules: Mapping[str, Step]) -> dict[str, str]:
        """Return the modules' states as the flows should see them.

        Outside the worked shifts, the cluster is non-scheduled only while every module is. Until then, the
        modules that are off shift count as standby.
        """
        states = {name: step.state for name, step in modules.items()}
        if not self._has_timetable:
            return states
        off = [name for name, step in modules.items() if step[:2] == (NST, UNWORKED_SHIFT)]
        if off and set(states.values()) == {NST}:
            return states | {PLATFORM: NST}
        return states | dict.fromkeys(off, SBY)

    def _reaching(self, time: int) -> Ledger:
        self._run_on(time)
        if time < self.ledger.evicted_before:
            self._map_from(time)
        return self.ledger

    def _start_over(self) -> None:
        summary = self._summary
        flows = [total for name in self.flows for total in summary["flows"].get(name, (0, 0))]
        state, since = summary.get("entered", ("", 0))
        self.ledger.reopen([*summary["totals"], *flows], (state, since))

    def _last_known(self, steps: int) -> str:
        """Return the cluster's last known state after the first `steps` steps."""
        return self.ledger.steps[steps - 1].substate if steps else self._summary["last_known"]

    def _steps_at(self, time: int) -> dict[str, Step]:
        steps = {}
        for name, (timeline, _) in self._modules.items():
            if self._installed_at[name] <= time:
                timeline.reach(time)
                steps[name] = timeline.ledger.steps[timeline.ledger.index_at(time)]
        return steps

    def _map_from(self, start: int) -> None:
        start = max(0 if start < self.ledger.evicted_before else start, self._compacted_before)
        # Reload before changing anything, because a reload can raise an exception to postpone the question.
        for timeline, _ in self._modules.values():
            timeline.reach(start - 1)
        if start == self._compacted_before:
            self._start_over()
        self.ledger.truncate(bisect_left(self.ledger.times, start))
        changes = []
        for name, (timeline, _) in self._modules.items():
            ledger = timeline.ledger
            first = bisect_left(ledger.times, max(start, self._installed_at[name]))
            changes += [(ledger.times[i], name, ledger.steps[i]) for i in range(first, len(ledger.times))]
        changes.sort(key=itemgetter(0))
        current = self._steps_at(start - 1)
        for time, together in groupby(changes, key=itemgetter(0)):
            onsets = 0
            for _, name, step in together:
                current[name] = step
                onsets += module_totals.FAILURES in step.counts
            step = self._step(current, onsets)
            if step.counts or not self.ledger.steps or step[:3] != self.ledger.steps[-1][:3]:
                self.ledger.append(time, self._shared_steps.setdefault(step, step))
        if not self.ledger.dropped:
            self._first = min((self._summary.get("first", NEVER), *self.ledger.times[:1]))

    def _step(self, modules: Mapping[str, Step], onsets: int) -> Step:
        installed = self._states(modules)
        flows = [flow_state(steps, installed) for steps in self.flows.values()]
        state = cluster_state(flows, installed)
        last_known = self._last_known(len(self.ledger.steps))
        if state is ClusterState.NON_SCHEDULED:
            return Step(state, state, (), ())
        accrues = list(_STATE_TOTALS.get(state, ()))
        if any(module != UNKNOWN for module in installed.values()):
            accrues.append(OBSERVED)
        accrues += [REPAIR for step in modules.values() if step.accrues in _REPAIRING]
        for index, flow in enumerate(flows):
            uptime = FIRST_FLOW + 2 * index
            accrues += [uptime] * (flow is FlowState.UP) + [uptime + 1] * (flow in _OPERATING)
        fails = state is ClusterState.UNSCHEDULED_DOWNTIME and last_known != state
        counts = (FAILURES,) * fails + (MODULE_FAILURES,) * onsets
        return Step(state, last_known if state is ClusterState.UNKNOWN else state, tuple(accrues), counts)


def _installation(name: str, timeline: Timeline, not_before: int) -> int:
    """Return when a module was installed: at its first known state other than non-scheduled.

    The platform is installed from its first known state of any kind.
    """
    ledger = timeline.ledger
    if timeline.compacted_before and ledger.times:
        summarised = timeline.totals(timeline.compacted_before)[: module_totals.FAILURES]
        has_worked = sum(summarised) > (0 if name == PLATFORM else summarised[module_totals.NON_SCHEDULED])
        # The totals miss a module that worked for zero time, so the summary also lists the installed modules.
        # A summary of format 1 has no such list.
        if has_worked or name in (timeline.summarised["cluster"] or {}).get("installed", ()):
            return timeline.compacted_before
    absent = (UNKNOWN,) if name == PLATFORM else (UNKNOWN, NST)
    indexes = range(bisect_left(ledger.times, not_before), len(ledger.times))
    return next((ledger.times[index] for index in indexes if ledger.steps[index].state not in absent), NEVER)
