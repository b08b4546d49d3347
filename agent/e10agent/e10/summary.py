"""A summary replaces an entity's old events. It has their totals, their failures and the machine's position.

A summary is JSON data in the journal, so its keys are part of the database's format and must not be renamed.
"""

from bisect import bisect_left
from collections.abc import Iterable
from typing import Any

from e10agent.e10.contact import Contact
from e10agent.e10.counters import Counter
from e10agent.e10.counts import Counters
from e10agent.e10.event_content import LIVE_SOURCE, Content
from e10agent.e10.events import Kind
from e10agent.e10.machine import Machine
from e10agent.e10.position import Position
from e10agent.e10.reported_state import ReportedState
from e10agent.e10.states import Cause, State
from e10agent.e10.totals import CYCLES, WIDTH, step_of

Summary = dict[str, Any]

_NUMBERS = ("events", "first_event", "last_event", "since", "productive_clock", "uptime_clock")
_FAILURE_COLUMNS = (
    *("times", "uptime_clock", "cycle_clock", "ends", "downtimes", "reasons", "is_productive"),
    *("productive_times", "productive_clock", "productive_indexes"),
)


def summary_of(machine: Machine, landmarks: Iterable[tuple[int, list[float]]]) -> Summary:
    """Summarise the machine up to its compaction cut-off, at which no failure or interval may be open.

    `landmarks` are the totals at some instants. The last of them is the cut-off.
    """
    at, compacted_before, failures, ledger = (
        machine.at_cutoff,
        machine.compaction_cutoff,
        machine.failures,
        machine.ledger,
    )
    count, productive = (
        bisect_left(times, compacted_before) for times in (failures.times, failures.productive_times)
    )
    return {
        **{name: getattr(at, name) for name in _NUMBERS},
        "unknown_clock": at.unknown_clock,
        "counters": [list(counter[:3]) for counter in at.counters],
        "state": [at.state, at.substate, at.last_known],
        "entered": ledger.state_before(compacted_before, bisect_left(ledger.times, compacted_before)),
        # These two keys keep their stored names. "voices" has what the tool and the MES reported, and
        # "landmarks" has the totals at chosen times.
        "voices": [_reported_data(at.tool), _reported_data(at.mes)],
        "landmarks": list(landmarks),
        "failures": {
            name: list(getattr(failures, name)[: productive if name.startswith("productive") else count])
            for name in _FAILURE_COLUMNS
        }
        | {"causes": list(map(failures.cause, range(count)))},
        "baselines": [time for time in machine.baselines if time < compacted_before],
    }


def brought_up_to_date(summary: Summary) -> Summary:
    """Convert a summary of format 1 or 2, which has only one counter and lacks the newer totals."""
    if "counters" in summary:
        return summary
    landmarks = [[time, [*totals, *[0] * (WIDTH - len(totals))]] for time, totals in summary["landmarks"]]
    counters = [[summary["counter"], 0, summary["productive_clock"]], []]
    return summary | {"landmarks": landmarks, "unknown_clock": 0, "counters": counters}


def restore(machine: Machine, summary: Summary) -> None:
    """Put an emptied machine in the position that the summary describes. Its columns stay the
    same objects."""
    compacted_before, totals = summary["landmarks"][-1]
    state, substate, last_known = summary["state"]
    tool, mes = map(_reported_state, summary["voices"])
    machine.position = Position(
        time=compacted_before - 1,
        next_shift=compacted_before,
        tool=tool,
        mes=mes,
        state=State(state),
        substate=substate,
        last_known=last_known and State(last_known),
        unknown_clock=summary["unknown_clock"],
        counters=Counters(*(Counter(*counter) for counter in summary["counters"])),
        **{name: summary[name] for name in _NUMBERS},
    )
    # Format 1 has no "entered". It has only the start of the last substate.
    entered, since = summary.get("entered") or (state if last_known else "", summary["since"])
    machine.ledger.reopen(totals[:CYCLES], (entered, since))
    for tally, total in zip(machine.counts.tallies, totals[CYCLES:], strict=True):
        tally.reopen(total)
    if entered:
        machine.ledger.append(compacted_before, step_of(State(state), substate, ()))
    for name in _FAILURE_COLUMNS:
        getattr(machine.failures, name).extend(summary["failures"][name])
    machine.failures.restore_causes(map(Cause, summary["failures"]["causes"]))
    machine.baselines.extend(summary["baselines"])


def _reported_data(reported: ReportedState) -> dict[str, Any]:
    def data(content: Content) -> list[object]:
        return [content.state, content.substate, content.reason, content.starting_production, content.said_by]

    # A posted interval can be open here only if its end was voided.
    holds = [[key, data(content)] for key, content in (*reported.holds.items(), *reported.posted.items())]
    lost = {cause: reported.contact.since(cause) for cause in reported.contact.losses}
    plain = reported.plain and data(reported.plain)
    return {"plain": plain, "holds": holds, "lost": lost, "is_live": reported.is_live}


def _reported_state(data: dict[str, Any]) -> ReportedState:
    def content(
        state: str, substate: str, reason: str, starting: bool, said_by: str = LIVE_SOURCE
    ) -> Content:
        said = (State(state), substate, reason)
        return Content(Kind.STATE, *said, starting_production=starting, said_by=said_by)

    holds = {key: content(*held) for key, held in data["holds"]}
    plain = data["plain"] and content(*data["plain"])
    return ReportedState(plain, holds, Contact.lost_since(data["lost"]), data.get("is_live"))
