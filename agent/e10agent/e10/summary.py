"""What must outlive an entity's old events: its totals, its failures, and where the machine stood.

A summary is JSON data in the journal, so its keys are part of the database's format.
"""

from bisect import bisect_left
from collections.abc import Iterable
from typing import Any

from e10agent.e10.contact import Contact
from e10agent.e10.event_content import Content
from e10agent.e10.events import Kind
from e10agent.e10.machine import Machine, Position
from e10agent.e10.reported_state import ReportedState
from e10agent.e10.states import Cause, State
from e10agent.e10.totals import CYCLES, REJECTS, step_of

Summary = dict[str, Any]

_NUMBERS = ("events", "first_event", "last_event", "since", "productive_clock", "uptime_clock", "counter")
_FAILURE_COLUMNS = (
    *("times", "uptime_clock", "cycle_clock", "ends", "downtimes", "reasons", "is_productive"),
    *("productive_times", "productive_clock", "productive_indexes"),
)


def summary_of(machine: Machine, landmarks: Iterable[tuple[int, list[float]]]) -> Summary:
    """Up to its watershed, where no failure or interval may be open.

    `landmarks` are totals at instants, the watershed's last.
    """
    at, horizon, failures, ledger = machine.at_watershed, machine.watershed, machine.failures, machine.ledger
    count, productive = (bisect_left(times, horizon) for times in (failures.times, failures.productive_times))
    return {
        **{name: getattr(at, name) for name in _NUMBERS},
        "state": [at.state, at.substate, at.last_known],
        "entered": ledger.state_before(horizon, bisect_left(ledger.times, horizon)),
        "voices": [_reported_data(at.tool), _reported_data(at.mes)],
        "landmarks": list(landmarks),
        "failures": {
            name: list(getattr(failures, name)[: productive if name.startswith("productive") else count])
            for name in _FAILURE_COLUMNS
        }
        | {"causes": list(map(failures.cause, range(count)))},
        "baselines": [time for time in machine.baselines if time < horizon],
    }


def restore(machine: Machine, summary: Summary) -> None:
    """Put an emptied machine where the summary's stood. Its columns stay the same objects."""
    horizon, totals = summary["landmarks"][-1]
    state, substate, last_known = summary["state"]
    tool, mes = map(_reported_state, summary["voices"])
    machine.position = Position(
        time=horizon - 1,
        next_shift=horizon,
        tool=tool,
        mes=mes,
        state=State(state),
        substate=substate,
        last_known=last_known and State(last_known),
        **{name: summary[name] for name in _NUMBERS},
    )
    # Format 1 has only the start of the last substate.
    entered, since = summary.get("entered") or (state if last_known else "", summary["since"])
    machine.ledger.reopen(totals[:CYCLES], (entered, since))
    machine.cycles.reopen(totals[CYCLES])
    machine.rejects.reopen(totals[REJECTS])
    if entered:
        machine.ledger.append(horizon, step_of(State(state), substate, ()))
    for name in _FAILURE_COLUMNS:
        getattr(machine.failures, name).extend(summary["failures"][name])
    machine.failures.restore_causes(map(Cause, summary["failures"]["causes"]))
    machine.baselines.extend(summary["baselines"])


def _reported_data(reported: ReportedState) -> dict[str, Any]:
    def data(content: Content) -> list[object]:
        return [content.state, content.substate, content.reason, content.starting_production]

    holds = [[key, data(content)] for key, content in reported.holds.items()]
    lost = {cause: reported.contact.since(cause) for cause in reported.contact.losses}
    return {"plain": reported.plain and data(reported.plain), "holds": holds, "lost": lost}


def _reported_state(data: dict[str, Any]) -> ReportedState:
    def content(state: str, substate: str, reason: str, starting: bool) -> Content:
        return Content(Kind.STATE, State(state), substate, reason, starting_production=starting)

    holds = {key: content(*held) for key, held in data["holds"]}
    return ReportedState(data["plain"] and content(*data["plain"]), holds, Contact.lost_since(data["lost"]))
