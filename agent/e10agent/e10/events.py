"""The event: what sources produce, the journal stores and timelines consume."""

from collections.abc import Container
from enum import StrEnum
from typing import NamedTuple

from e10agent.e10.states import Cause, State

# A tool's name and a module's name. The module is empty for the tool itself.
EntityKey = tuple[str, str]


class Kind(StrEnum):
    # A state, counts or measurements. If it has an `end`, it is an interval.
    STATE = "state"
    # Starts a hold named `key`, such as a tool's alarm. Until its release, `state` overrides the plain state,
    # which is the state of the latest STATE event. A hold with a `note` is an interval that a user has
    # posted, and overrides everything.
    HOLD = "hold"
    # Ends the hold named `key`. If it has a `state`, that is the plain state from now on.
    RELEASE = "release"
    # Contact is lost, for the cause `key`. The state is unknown until the next state, or until it is
    # regained.
    LOST = "lost"
    # Contact is regained, for the cause `key`. If it has the same time as the loss, it cancels the loss.
    REGAINED = "regained"
    # Voids the events at `time` that arrived earlier. An id in `key`, or a `state`, narrows which ones.
    VOID = "void"
    # Sets the `cause`, the `reason` or the real `state` of the failure from `time` to `end`, whatever its
    # events say. See `amendments.py`.
    AMEND = "amend"
    # The degradation alarm forgets everything before `time`.
    BASELINE = "baseline"
    # Replaces all of the entity's events before `time`, which retention has deleted. `note` has its JSON.
    SUMMARY = "summary"
    # A state value that the profile ignores. It is stored so that a remap can give it a meaning later.
    IGNORED = "ignored"
    # The record of a correction, in an export. `key` says what it did, and `stamp` when it was made. For an
    # undo, `reason` is the id of the correction that was undone.
    NOTE = "note"
    # Starts a voided range named `key`. The state is unknown until the next state, or until `key` is
    # regained.
    VOIDED = "voided"
    # `key` says where the entity's files end. This kind is derived from the files' periods, and never stored.
    COVERAGE = "coverage"


# These kinds are data about the tool: its states, counts and measurements.
DATA_KINDS = (Kind.STATE, Kind.HOLD, Kind.RELEASE)
# These kinds are stored and exported, but never reach a timeline.
UNCOUNTED = (Kind.IGNORED, Kind.NOTE)
# The keys of a profile, other than `states`, that give a state.
EVENT_RULE, ALARM_RULE, ROW_RULE = "events", "alarms", "row_state"
_SEPARATOR = "\x1f"


class Origin(NamedTuple):
    """What a state was mapped from."""

    # The value as the source sent it.
    value: str
    # The profile's name, if there was one.
    profile: str = ""
    # A substate that came in a field of its own. It still applies after a remap of the value.
    substate: str = ""
    # The profile's rule that gave the state, if any. `value` is then a CEID, `CATEGORY:ALID`, or empty for a
    # row.
    rule: str = ""

    @property
    def text(self) -> str:
        """The form that an event carries, and the journal stores."""
        return _SEPARATOR.join(part.replace(_SEPARATOR, " ") for part in self).rstrip(_SEPARATOR)

    def as_json(self) -> dict[str, str]:
        return {name: part for name, part in self._asdict().items() if part}

    @classmethod
    def parse(cls, text: str) -> "Origin":
        return cls(*text.split(_SEPARATOR, 3))


class Event(NamedTuple):
    tool: str
    module: str
    time: int
    state: State | None = None
    substate: str = ""
    reason: str = ""
    cycles: int | None = None
    id: str = ""
    # The live source that delivered the event. It is not part of the event's identity.
    source: str = ""
    kind: Kind = Kind.STATE
    # See `Kind` for what this means. A sample keeps its readings here (mapping/signals/samples.py).
    key: str = ""
    cause: Cause | None = None
    starting_production: bool = False
    # The event is from the MES, whose downtime, engineering and non-scheduled time override the tool's state.
    mes: bool = False
    # Units scrapped or reworked since the last event.
    rejects: int = 0
    cycle_count: int | None = None
    measurements: dict[str, float] | None = None
    end: int | None = None
    # For an interval: the state of the time that no interval covers. None means unknown.
    between: State | None = None
    # The sender's own timestamp, if its clock was ahead. `time` is then the time of arrival.
    stamp: int | None = None
    # For a correction: why the user made it. For a summary: its JSON. For a sample: how it arrived.
    note: str = ""
    # A running counter of rejects.
    reject_count: int | None = None
    # For an amendment: how far its failure may move, and the failures next to it. See `amendments.Window`.
    slack: int = 0
    neighbours: tuple[int, ...] = ()
    # For the record of a correction: who made it.
    author: str = ""
    # The text of an `Origin`. It is not part of the event's identity.
    origin: str = ""

    @property
    def says_something(self) -> bool:
        return bool(self.state or self.has_counts or self.measurements or self.cause)

    @property
    def is_bare_cause(self) -> bool:
        """Whether the event only gives the cause of a failure that another event began."""
        return self.kind is Kind.STATE and bool(self.cause) and not self._replace(cause=None).says_something

    @property
    def has_counts(self) -> bool:
        return bool(self.rejects) or (self.cycles, self.cycle_count, self.reject_count) != (None, None, None)

    def without_counts(self) -> "Event":
        """Return the event without counts and measurements, so that storing it again counts nothing twice."""
        return self._replace(cycles=None, cycle_count=None, rejects=0, reject_count=None, measurements=None)


def is_sent(event: Event) -> bool:
    """Whether the event is data from a source or a file, and not a contact event or a user's correction."""
    return event.kind in DATA_KINDS and not event.note


def entity_name(tool: str, module: str) -> str:
    return f"{tool}/{module}" if module else tool


def tool_and_module(name: str, tools: Container[str]) -> tuple[str, str | None]:
    """Split `TOOL/MODULE`. A tool's own name may have a slash, so the longest match among `tools` wins."""
    tool = name
    while tool and tool not in tools:
        tool = tool.rpartition("/")[0]
    return (tool, name[len(tool) + 1 :] or None) if tool else (name, None)
