"""A correction: the one record of every change that a user makes to the history.

No stored row is ever changed. A correction works in up to three ways:

- It adds rows of its own, such as a posted state or an amendment.
- It has *changes*, such as a remap or a rename. Readers apply those to the rows that arrived before it.
- It withdraws rows. An undo of a post does that.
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
    # An import's taking back of what earlier imports said.
    REPLACE = "replace"
    UNDO = "undo"
    UNDO_IMPORT = "undo-import"
    # It was made in another database, and the export's events already show it.
    EXPORTED = "exported"


class Target(NamedTuple):
    """What a correction bears on, under the name that it had at the time."""

    tool: str
    # None is the tool with all its modules.
    module: str | None
    # The earliest time that it changed; and for a stretch its end, which may be FOREVER.
    time: int
    end: int | None = None


@dataclass(frozen=True)
class Change:
    """A remap, a voided range or a rename of one tool. It sees the rows as earlier changes left them."""

    action: Action
    # The rows that it selects. No module is all of them, and the stretch excludes `end`.
    tool: str
    module: str | None = None
    start: int = -FOREVER
    end: int = FOREVER
    # Its correction's place in the arrival order.
    seq: int = FOREVER
    # Remap: a state and a substate for each `mapping_key`. With no state the value is ignored.
    states: Mapping[str, tuple[str | None, str]] = field(default_factory=dict)
    # Rename: no module keeps each module's name.
    new_tool: str = ""
    new_module: str | None = None
    # Merge: tool, module and time from which that name's silence was no loss of contact, as the other spoke.
    superseded: Sequence[tuple[str, str, int]] = ()
    # Merge: the ids that both names have used, for different events.
    clashing_ids: Sequence[str] = ()
    # Void: by `seq`, the ends of the holds that began before the stretch.
    spared: Sequence[int] = ()
    # Void: the modules that had no change of state within the stretch, so their state goes on after it.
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
        """If only a module leaves, the target of a whole tool both stays and goes with the module."""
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
            # It must go on naming its event, and with no state it would name the whole instant.
            return event._replace(state=State(state)) if state else event
        substate = Origin.parse(event.origin).substate or substate
        event = event._replace(state=State(state) if state else None, substate=substate)
        if event.kind is Kind.HOLD or (event.kind is Kind.IGNORED and event.key):
            return event._replace(kind=Kind.HOLD if state else Kind.IGNORED)
        if event.kind in (Kind.STATE, Kind.IGNORED):
            return event._replace(kind=Kind.STATE if event.says_something else Kind.IGNORED)
        return event


def mapping_key(event: Event) -> str:
    """Events that are alike in this are mapped alike."""
    return f"{event.source}\n{event.origin}"


def is_voidable(event: Event) -> bool:
    """What was said of the tool, as against what the agent knows of its contact and its past."""
    return event.kind not in (Kind.SUMMARY, Kind.NOTE, Kind.BASELINE, Kind.VOIDED, *_CONTACT)


@dataclass(frozen=True)
class Correction:
    action: Action
    targets: Sequence[Target]
    # What it did, in words.
    effect: str
    note: str = ""
    # Releases up to 0.2.0 kept no author, and for some corrections no date.
    author: str = ""
    made: int | None = None
    # It is the same in every database that an export takes it to. The ids of its own rows start with it.
    id: str = ""
    # For users. Corrections are numbered from 1, but those of old releases keep their numbers.
    number: int = 0
    # Its place in the arrival order, among the rows.
    seq: int = FOREVER
    rows: RowSet = field(default_factory=RowSet)
    changes: Sequence[Change] = ()
    withdrawn: RowSet = field(default_factory=RowSet)
    # Undo: the number of the correction.
    undoes: int | None = None
    # The import that it undoes, or that it came with.
    batch: int | None = None
    # Undo of an import: later imports had some of its rows too, so only those in `withdrawn` go.
    keeps_rows: bool = False

    @property
    def is_revision(self) -> bool:
        """Whether it changes how stored rows are read."""
        return bool(self.changes or self.withdrawn) or self.action in (Action.UNDO, Action.UNDO_IMPORT)

    @property
    def tools(self) -> set[str]:
        return {target.tool for target in self.targets}
