"""The words for each kind of alarm, in reports, pages and plans."""

from collections.abc import Callable, Iterator
from datetime import tzinfo
from typing import Any, NamedTuple

from e10agent.outputs.document.formats import hours, local_time, number, shortened
from e10agent.outputs.reports.content import NO_REASON, Entity, name_of
from e10agent.text import counted, listed

# One alarm, as it is in the report's JSON.
Alarm = dict[str, Any]

# The most alarms of one kind that the findings explain.
_MOST = 3
_CLOCKS = {"productive": "MTBFp", "uptime": "MTBF on uptime", "cycles": "MCBF"}


def _degradation_means(alarm: Alarm) -> list[str]:
    """Return the MTBF or MCBF before the change and after it, as text."""
    if alarm["clock"] == "cycles":
        return [f"{number(alarm[f'mcbf_{when}_cycles'])} cycles" for when in ("before", "after")]
    return [hours(alarm[f"mtbf_{when}_seconds"]) for when in ("before", "after")]


def _degradation(alarm: Alarm, since: str) -> str:
    before, after = _degradation_means(alarm)
    clock, failures = _CLOCKS[alarm["clock"]], counted(alarm["failures"], "failure")
    change = f"{clock} went from {before} to {after}, over {failures} from {since} on."
    if alarm["incidents"] == alarm["failures"] or not alarm["rate_ratio"]:
        return change
    incidents, ratio = counted(alarm["incidents"], "incident"), alarm["rate_ratio"]
    return (
        f"{change} If quick repeats count as one, that is {incidents}, "
        f"at {number(ratio, 1)} times the earlier rate."
    )


def _repair(alarm: Alarm, since: str) -> str:
    before, after = (hours(alarm[f"downtime_{when}_seconds"]) for when in ("before", "after"))
    incidents = counted(alarm["incidents"], "incident")
    return f"Downtime per incident went from {before} to {after}, over {incidents} from {since} on."


def _peer(alarm: Alarm, since: str) -> str:
    own, peers = (
        f"{number(alarm[f'{name}_cycles'])} cycles"
        if alarm["clock"] == "cycles"
        else hours(alarm[f"{name}_seconds"])
        for name in ("incident_gap", "peers_incident_gap")
    )
    incidents = counted(alarm["incidents"], "incident")
    return (
        f"Its peers ran {peers} between incidents on average, but it ran only {own}, "
        f"over {incidents} from {since} on."
    )


def _degradation_in_brief(alarm: Alarm, since: str) -> str:
    return f"{' → '.join(_degradation_means(alarm))}, since {since}"


def _repair_in_brief(alarm: Alarm, since: str) -> str:
    before, after = (hours(alarm[f"downtime_{when}_seconds"]) for when in ("before", "after"))
    return f"Repairs {before} → {after}, since {since}"


def _peer_in_brief(alarm: Alarm, since: str) -> str:
    ratio = alarm["rate_ratio"]
    return f"Fails {f'{number(ratio, 1)} times as often as' if ratio else 'more often than'} its peers"


class Kind(NamedTuple):
    # The kind's name in `history/alarms/registry.py`.
    name: str
    # These two say what has changed since the given date: in whole sentences, and for the fleet's table.
    change: Callable[[Alarm, str], str]
    in_brief: Callable[[Alarm, str], str]
    reasons_heading: str
    # Gives the text in brackets after one reason.
    reason: Callable[[dict[str, Any]], str]
    # Why a plan should not be trusted while the alarm is active.
    plan_warning: str

    def of(self, entity: Entity) -> list[Alarm]:
        alarms: list[Alarm] = entity[f"{self.name}_alarms"]
        return alarms

    def active(self, entity: Entity) -> Alarm | None:
        """Return the alarm of this kind that is active at the end of the period."""
        return next((alarm for alarm in self.of(entity) if alarm["cleared"] is None), None)

    def explanation(self, alarm: Alarm, zone: tzinfo, most_reasons: int = 5) -> str:
        change = self.change(alarm, local_time(alarm["since"], zone, "%Y-%m-%d"))
        if not any(one["reason"] for one in alarm["reasons"]):
            return change
        reasons = alarm["reasons"][:most_reasons]
        said = "; ".join(f"{shortened(one['reason']) or NO_REASON} ({self.reason(one)})" for one in reasons)
        return f"{change} {self.reasons_heading}: {said}."


DEGRADATION = Kind(
    "degradation",
    _degradation,
    _degradation_in_brief,
    "What grew",
    lambda one: f"{one['failures']:,}, against {number(one['expected'], 1)} expected",
    "failures come faster than before. This plan mixes the time before and after that change",
)
KINDS = [
    DEGRADATION,
    Kind(
        "repair",
        _repair,
        _repair_in_brief,
        "Most downtime",
        lambda one: hours(one["downtime_seconds"]),
        "failures cost more downtime now. This plan mixes the time before and after that change",
    ),
    Kind(
        "peer",
        _peer,
        _peer_in_brief,
        "Most often",
        lambda one: f"{one['failures']:,}",
        "failures come faster than on the group's other tools, so one plan does not fit them all",
    ),
]


def is_alarmed(entity: Entity) -> bool:
    return any(kind.active(entity) for kind in KINDS)


def alarm_findings(entities: list[Entity], zone: tzinfo) -> Iterator[str]:
    for kind in KINDS:
        alarmed = [(entity, alarm) for entity in entities if (alarm := kind.active(entity))]
        alarmed.sort(key=lambda pair: -pair[1]["failures"])
        for entity, alarm in alarmed[:_MOST]:
            raised, why = local_time(alarm["raised"], zone), kind.explanation(alarm, zone, 2)
            yield f"{name_of(entity)} is in {kind.name} alarm, raised {raised}. {why}"
        if rest := [name_of(entity) for entity, _ in alarmed[_MOST:]]:
            yield f"Also in {kind.name} alarm: {listed(rest)}."
    for kind in KINDS:
        if over := [name_of(one) for one in entities if kind.of(one) and not kind.active(one)]:
            yield f"{listed(over)} had a {kind.name} alarm that has cleared."
