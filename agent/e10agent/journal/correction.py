"""A correction: the one record of every change that a user makes to the history.

No stored row is ever changed. A correction works in up to three ways:

- It adds rows of its own, such as a posted state or an amendment.
- It has *changes*, such as a remap or a rename. Readers apply those to the rows that arrived before it.
- It withdraws rows. An undo of a post does that.

The field names of `Correction` and `Change` are stored as JSON keys, so they must not be renamed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from e10agent.e10.events import EntityKey, Event, Kind, Origin, entity_name
from e10agent.e10.states import State
from e10agent.journal.row_set import RowSet

FOREVER = 2**62
_CONTACT = (Kind.LOST, Kind.REGAINED)


class Action(StrEnum):
    POST = "post"
    AMEND = "amend"
    VOID = "void"
    RESET_ALARM = "reset-alarm"
    REMAP = "remap"
    VOID_RANGE = "void-range"
    RENAME = "rename"
    # An import withdrew rows of earlier imports.
    REPLACE = "replace"
    UNDO = "undo"
    UNDO_IMPORT = "undo-import"
    # The correction was made in another database, and the exported events already show its effect.
    EXPORTED = "exported"


class Target(NamedTuple):
    """An entity and a time that a correction affects. The entity has the name that it had then."""

    tool: str
    # None means the tool with all its modules.
    module: str | None
    # The earliest time that the correction changed. A range also has an end, which may be FOREVER.
    time: int
    end: int | None = None


@dataclass(frozen=True)
class Change:
    """A remap, a voided range or a rename of one tool. It applies to the result of the earlier changes."""

    action: Action
    # The rows that it selects. A module of None means all modules, and the range excludes `end`.
    tool: str
    module: str | None = None
    start: int = -FOREVER
    end: int = FOREVER
    # The place of its correction in the arrival order.
    seq: int = FOREVER
    # For a remap: the new state and substate for each `mapping_key`. A state of None ignores the value.
    states: Mapping[str, tuple[str | None, str]] = field(default_factory=dict)
    # For a rename. If `new_module` is None, each module keeps its name.
    new_tool: str = ""
    new_module: str | None = None
    # For a merge: the tool and module that fell silent, and the time from which the other name reported. The
    # silent name's contact events from that time on are dropped.
    superseded: Sequence[tuple[str, str, int]] = ()
    # For a merge: the ids that both names have used, for different events.
    clashing_ids: Sequence[str] = ()
    # For a void: the `seq` of each release that is kept, because its hold began before the range.
    # The key keeps its stored name.
    spared: Sequence[int] = ()
    # For a void: the modules that had no change of state within the range, so their state continues after it.
    unchanged_modules: Sequence[str] = ()

    def selects(self, event: Event) -> bool:
        is_named = event.tool == self.tool and self.module in (None, event.module)
        return is_named and self.start <= event.time < self.end

    def applied(self, seq: int, event: Event) -> Event | None:
        if self.superseded and event.kind in _CONTACT:
            for tool, module, since in self.superseded:
                if event[:2] == (tool, module) and event.time >= since:
                    return None
        if not self.selects(event):
            return event
        if self.action is Action.RENAME:
            return self._renamed(event)
        if self.action is Action.REMAP:
            return self._remapped(event)
        if event.kind is Kind.REGAINED or seq in self.spared:
            return Event(*event[:3], kind=event.kind, key=event.key, mes=event.mes, note=event.note)
        return None if is_voidable(event) else event

    def renamed(self, key: EntityKey) -> EntityKey:
        if key[0] != self.tool or self.module not in (None, key[1]):
            return key
        return self.new_tool, key[1] if self.new_module is None else self.new_module

    def moved(self, target: Target) -> list[Target]:
        """Return a target as it is after this rename.

        If one module moves to another tool, a target of the whole tool becomes two: the tool and the module.
        """
        if target.tool != self.tool or (
            None not in (self.module, target.module) and self.module != target.module
        ):
            return [target]
        if self.module is None:
            return [target._replace(tool=self.new_tool)]
        tool, module = self.renamed((self.tool, self.module))
        stays = [target] * (target.module is None)
        return stays if stays and tool == self.tool else [*stays, target._replace(tool=tool, module=module)]

    def _renamed(self, event: Event) -> Event:
        field = "key" if event.kind is Kind.VOID else "id"
        if self.clashing_ids and (name := getattr(event, field)) in self._clashing_ids:
            name = f"{name}@{entity_name(*event[:2])}"
            event = event._replace(key=name) if field == "key" else event._replace(id=name)
        return Event._make((*self.renamed(event[:2]), *event[2:]))

    @cached_property
    def _clashing_ids(self) -> frozenset[str]:
        return frozenset(self.clashing_ids)

    def _remapped(self, event: Event) -> Event:
        if (mapped := self.states.get(mapping_key(event))) is None:
            return event
        state, substate = mapped
        if event.kind is Kind.VOID:
            # A void must keep a state. Without one, it would void every event of its instant.
            return event._replace(state=State(state)) if state else event
        substate = Origin.parse(event.origin).substate or substate
        event = event._replace(state=State(state) if state else None, substate=substate)
        if event.kind is Kind.HOLD or (event.kind is Kind.IGNORED and event.key):
            return event._replace(kind=Kind.HOLD if state else Kind.IGNORED)
        if event.kind in (Kind.STATE, Kind.IGNORED):
            return event._replace(kind=Kind.STATE if event.says_something else Kind.IGNORED)
        return event


def mapping_key(event: Event) -> str:
    """Return a key that is equal for events whose states are mapped in the same way."""
    return f"{event.source}\n{event.origin}"


def is_voidable(event: Event) -> bool:
    """Whether a voided range removes this event. It keeps contact events, summaries and resets."""
    return event.kind not in (Kind.SUMMARY, Kind.NOTE, Kind.BASELINE, Kind.VOIDED, *_CONTACT)


@dataclass(frozen=True)
class Correction:
    action: Action
    targets: Sequence[Target]
    # What the correction did, in words.
    effect: str
    note: str = ""
    # Releases up to 0.2.0 kept no author, and for some corrections no date.
    author: str = ""
    made: int | None = None
    # The id stays the same when an export takes the correction to another database. The ids of its rows start
    # with it.
    id: str = ""
    # The number that users see. They count from 1, but corrections of old releases keep their old numbers.
    number: int = 0
    # Its place in the arrival order, among the rows.
    seq: int = FOREVER
    rows: RowSet = field(default_factory=RowSet)
    changes: Sequence[Change] = ()
    withdrawn: RowSet = field(default_factory=RowSet)
    # For an undo: the number of the correction that it undoes.
    undoes: int | None = None
    # The import that it undoes, or that it came with.
    batch: int | None = None
    # For the undo of an import: later imports had some of its rows too, so only those in `withdrawn` go.
    keeps_rows: bool = False

    @property
    def is_revision(self) -> bool:
        """Whether it changes how stored rows are read."""
        return bool(self.changes or self.withdrawn) or self.action in (Action.UNDO, Action.UNDO_IMPORT)

    @property
    def tools(self) -> set[str]:
        return {target.tool for target in self.targets}
