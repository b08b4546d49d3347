"""Acts: the journal's records of mending. No row is ever changed; readers see the rows through the acts."""

import sqlite3
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import StrEnum
from functools import cached_property
from operator import attrgetter

import orjson

from e10agent.e10.events import UNCOUNTED, Event, Kind, Origin, entity_name
from e10agent.e10.states import State

FOREVER = 2**62
_CONTACT = (Kind.LOST, Kind.REGAINED)


class Action(StrEnum):
    REMAP = "remap"
    VOID_RANGE = "void-range"
    RENAME = "rename"
    # An import's taking back of what earlier imports said.
    REPLACE = "replace"
    UNDO = "undo"
    UNDO_IMPORT = "undo-import"


@dataclass(frozen=True)
class Act:
    """It reaches only the rows that arrived before it, as the earlier acts left them."""

    action: Action
    note: str
    made: int
    # Every tool whose events it changes.
    tools: Sequence[str]
    # What it did, in words.
    effect: str = ""
    # The earliest time that it changes.
    reaches: int = FOREVER
    # Its place in the arrival order, among the rows' `seq`.
    number: int = FOREVER
    # The rows that a remap, a void or a rename selects: no module is all of them. The stretch excludes `end`.
    tool: str = ""
    module: str | None = None
    start: int = -FOREVER
    end: int = FOREVER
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
    # The rows that it takes back, by `seq`.
    rows: Sequence[int] = ()
    # Undo: the number of the act or correction.
    undoes: int | None = None
    # The import that it undoes, or that it is part of.
    batch: int | None = None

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
            return Event(*event[:3], kind=event.kind, key=event.key, mes=event.mes)
        return None if is_voidable(event) else event

    def _renamed(self, event: Event) -> Event:
        field = "key" if event.kind is Kind.VOID else "id"
        if self.clashing_ids and (name := getattr(event, field)) in self._clashing_ids:
            name = f"{name}@{entity_name(*event[:2])}"
            event = event._replace(key=name) if field == "key" else event._replace(id=name)
        module = event.module if self.new_module is None else self.new_module
        return event._replace(tool=self.new_tool, module=module)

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


class Acts:
    """Those up to some point in the journal."""

    def __init__(self, acts: Iterable[Act] = ()) -> None:
        self.all = list(acts)
        self.undone = {act.undoes: act for act in self.all if act.undoes is not None}
        self.undone_imports = {act.batch: act for act in self.all if act.action is Action.UNDO_IMPORT}
        self.in_force = [act for act in self.all if not self.undoing(act)]
        self._withdrawn = {seq for act in self.in_force for seq in act.rows}
        self._by_tool: dict[str, list[Act]] = defaultdict(list)
        for act in self.in_force:
            if act.tool:
                for tool in {act.tool, *(tool for tool, _, _ in act.superseded)}:
                    self._by_tool[tool].append(act)

    @cached_property
    def changed_tools(self) -> set[str]:
        """Any other tool's rows are as they are stored."""
        tools = {tool for act in self.in_force for tool in act.tools}
        return tools.union(*map(self.former_names, tools), self.later_names(tools))

    def undoing(self, act: Act) -> Act | None:
        if act.action is Action.REPLACE:
            return self.undone_imports.get(act.batch)
        return self.undone.get(act.number)

    @property
    def last(self) -> int:
        return self.all[-1].number if self.all else 0

    def mended(self, seq: int, event: Event) -> Event | None:
        """The row as the acts leave it, which may be of a kind that counts for nothing."""
        return None if seq in self._withdrawn else self.changed(seq, event)

    def changed(self, seq: int, event: Event) -> Event | None:
        """As `mended`, had it not been taken back by its `seq`."""
        passed = seq
        while acts := self._by_tool.get(event.tool):
            tool = event.tool
            for act in acts[bisect_right(acts, passed, key=attrgetter("number")) :]:
                if (changed := act.applied(seq, event)) is None:
                    return None
                event, passed = changed, act.number
                if event.tool != tool:
                    break
            else:
                break
        return event

    def effective(self, seq: int, event: Event) -> Event | None:
        mended = self.mended(seq, event)
        return None if mended is None or mended.kind in UNCOUNTED else mended

    def former_names(self, tool: str) -> set[str]:
        """The names under which the tool's rows may be stored, its own among them."""
        names = {tool}
        for act in reversed(self.in_force):
            if act.new_tool in names:
                names.add(act.tool)
        return names

    def notes(self) -> Iterator[Event]:
        """A record of each act for each tool that it changed, such as an export carries."""
        for act in self.all:
            for tool in sorted(self.present_names(act)):
                time = min(act.reaches, act.made)
                end = None if act.end == FOREVER else act.end
                note = Event(tool, "", time, kind=Kind.NOTE, key=act.effect, stamp=act.made, note=act.note)
                yield note._replace(end=end)

    def present_names(self, act: Act) -> set[str]:
        """Of the tools that it changed."""
        names = set(act.tools)
        for later in self.in_force:
            if later.new_tool and later.number >= act.number and later.tool in names:
                names -= {later.tool} if later.module is None else set()
                names.add(later.new_tool)
        return names

    def later_names(self, tools: Iterable[str]) -> set[str]:
        """These, and the names that their rows may have by now."""
        names = set(tools)
        for act in self.in_force:
            if act.new_tool and act.tool in names:
                names.add(act.new_tool)
        return names

    def is_renamed(self, tools: set[str]) -> bool:
        return any(act.new_tool and act.tool in tools for act in self.in_force)


def read_acts(connection: sqlite3.Connection, after: int = 0, last: int = FOREVER) -> list[Act]:
    query = "SELECT number, record FROM acts WHERE number > ? AND number <= ? ORDER BY number"
    acts = []
    for number, record in connection.execute(query, (after, last)).fetchall():
        given = orjson.loads(record)
        acts.append(Act(**given | {"number": number, "action": Action(given["action"])}))
    return acts


def take_seq(connection: sqlite3.Connection) -> int:
    """A place in the arrival order that no row will have. Within a write transaction."""
    connection.execute("UPDATE sqlite_sequence SET seq = seq + 1 WHERE name = 'events'")
    return int(connection.execute("SELECT seq FROM sqlite_sequence WHERE name = 'events'").fetchone()[0])


def insert_act(connection: sqlite3.Connection, act: Act) -> int:
    """Within a write transaction. Gives its number."""
    record = {f.name: value for f in fields(act) if (value := getattr(act, f.name)) != f.default}
    number = take_seq(connection)
    connection.execute("INSERT INTO acts VALUES (?, ?)", (number, orjson.dumps(record).decode()))
    return number
