"""The event: the one thing that sources produce, the journal stores and timelines consume."""

from collections.abc import Container
from enum import StrEnum
from typing import NamedTuple

from e10agent.e10.states import Cause, State

# A tool's name and a module's; the module is empty for the tool itself.
EntityKey = tuple[str, str]


class Kind(StrEnum):
    # A state, counts or measurements. With `end`, an interval.
    STATE = "state"
    # `state` holds under the name `key`, over any plain state, until its release: an alarm that is set.
    # With a `note`, it is an interval that a user has posted, and holds over everything.
    HOLD = "hold"
    # Ends the hold `key`. A `state` here is the plain state from now on.
    RELEASE = "release"
    # Contact `key` is lost: the state is unknown until the next state, or until it is regained.
    LOST = "lost"
    # Contact `key` is back. At the very time of its loss, this cancels the loss.
    REGAINED = "regained"
    # Takes back the earlier arrivals at `time`: only those with the id `key` and with `state`, if given.
    VOID = "void"
    # Sets the `cause`, the `reason` or the real `state` of the failure from `time` to `end`, whatever its
    # events say. See `amendments.py`.
    AMEND = "amend"
    # The degradation alarm forgets everything before `time`.
    BASELINE = "baseline"
    # Stands for all of the entity's events before `time`, which retention has removed. `note` has its JSON.
    SUMMARY = "summary"
    # A state value that the profile ignores. It is journaled so that a remap can give it a meaning.
    IGNORED = "ignored"
    # In an export: the record of a correction. `key` says what it did, and `stamp` when it was made.
    # For an undo, `reason` is the id of the correction that it took back.
    NOTE = "note"
    # A voided range, named `key`, begins. It is unknown until the next state, or until `key` is regained.
    VOIDED = "voided"
    # Where the entity's files end, in `key`. It is derived from the files' periods, and never stored.
    COVERAGE = "coverage"


# Kinds that are exported, and that the core never sees.
UNCOUNTED = (Kind.IGNORED, Kind.NOTE)
# The keys of a profile, other than `states`, that give a state.
EVENT_RULE, ALARM_RULE, ROW_RULE = "events", "alarms", "row_state"
_SEPARATOR = "\x1f"


class Origin(NamedTuple):
    """What a state was mapped from."""

    # The source's own word for it.
    value: str
    # The profile's name, if there was one.
    profile: str = ""
    # One that came in a field of its own, and so holds whatever the value is mapped to.
    substate: str = ""
    # The rule that fixed the state, if any. The value is then a CEID, `CATEGORY:ALID`, or empty for a row.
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
    # The live source that delivered it. It is no part of the event's identity.
    source: str = ""
    kind: Kind = Kind.STATE
    key: str = ""
    cause: Cause | None = None
    starting_production: bool = False
    # From the MES: downtime, engineering and non-scheduled override the tool's own state.
    mes: bool = False
    # Units scrapped or reworked since the last event.
    rejects: int = 0
    cycle_count: int | None = None
    measurements: dict[str, float] | None = None
    end: int | None = None
    # With `end`: the state of the time that no interval covers. None is unknown.
    between: State | None = None
    # The sender's own time, when its clock ran ahead and `time` is the arrival instead.
    stamp: int | None = None
    # Why a user made this correction.
    note: str = ""
    # A running counter of rejects.
    reject_count: int | None = None
    # Of an amendment: how far its failure may move away, and the failures that were next to it.
    slack: int = 0
    neighbours: tuple[int, ...] = ()
    # Of a correction's record: who made it.
    author: str = ""
    # The text of an `Origin`. It is no part of the event's identity.
    origin: str = ""

    @property
    def says_something(self) -> bool:
        return bool(self.state or self.has_counts or self.measurements or self.cause)

    @property
    def is_bare_cause(self) -> bool:
        """Whether it only gives the cause of a failure that another event began."""
        return self.kind is Kind.STATE and bool(self.cause) and not self._replace(cause=None).says_something

    @property
    def has_counts(self) -> bool:
        return bool(self.rejects) or (self.cycles, self.cycle_count, self.reject_count) != (None, None, None)

    def without_counts(self) -> "Event":
        """The same event with no counts and no measurements, so that storing it again doubles nothing."""
        return self._replace(cycles=None, cycle_count=None, rejects=0, reject_count=None, measurements=None)


def entity_name(tool: str, module: str) -> str:
    return f"{tool}/{module}" if module else tool


def tool_and_module(name: str, tools: Container[str]) -> tuple[str, str | None]:
    """A tool's own name may have a slash, so the longest of `tools` that fits is the one."""
    tool = name
    while tool and tool not in tools:
        tool = tool.rpartition("/")[0]
    return (tool, name[len(tool) + 1 :] or None) if tool else (name, None)
