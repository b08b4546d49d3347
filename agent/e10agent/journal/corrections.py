"""The list of corrections that users see, in `correct list`, in reports and on the pages."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from e10agent import text
from e10agent.e10.events import Event, entity_name
from e10agent.journal.correction import FOREVER, Action, Correction
from e10agent.journal.correction_table import stored_corrections
from e10agent.journal.revisions import Revisions
from e10agent.journal.schema import reading
from e10agent.times import format_time

_MOST_NAMED = 5
_VOIDABLE = (Action.POST, Action.AMEND, Action.VOID)


class Recorded(NamedTuple):
    """A correction, as it is listed for one of its targets. See `Correction` and `Target`."""

    number: int
    action: str
    tool: str
    module: str | None
    time: int
    end: int | None
    effect: str
    note: str
    # Empty if the author was not recorded.
    author: str
    made: int | None
    # The number of the correction that undid this one.
    undone_by: int | None
    seq: int

    def meets(self, start: int | None, end: int | None) -> bool:
        """Whether it affects the time from `start` to just before `end`."""
        return (end is None or self.time < end) and (
            start is None or max(self.time + 1, self.end or 0) > start
        )

    def as_json(self) -> dict[str, Any]:
        times = {name: getattr(self, name) for name in ("time", "end", "made")}
        texts = {name: None if time in (None, FOREVER) else format_time(time) for name, time in times.items()}
        shown = {name: value for name, value in self._asdict().items() if name != "seq"}
        return shown | texts | {"author": self.author or None}


def read_corrections(path: Path) -> list[Recorded]:
    """Return the list of corrections, in the order in which they were made."""
    with reading(path) as connection:
        return listed(stored_corrections(connection))


def listed(corrections: Iterable[Correction]) -> list[Recorded]:
    """Return the list for these corrections, which must be all those of one journal or one file."""
    every = list(corrections)
    revisions = Revisions(one for one in every if one.is_revision)
    return [recorded for one in every for recorded in _recorded(one, revisions)]


def by_number(entries: Iterable[Recorded]) -> list[list[Recorded]]:
    """Group the entries by correction. They must be in the order that `listed` gives."""
    return [list(parts) for _, parts in groupby(entries, attrgetter("number"))]


def names_of(parts: Iterable[Recorded]) -> str:
    """Return the names of one correction's entities, as text."""
    names = list(dict.fromkeys(entity_name(one.tool, one.module or "") for one in parts))
    return text.listed(names, _MOST_NAMED + 1)


def _recorded(one: Correction, revisions: Revisions) -> Iterator[Recorded]:
    undoing = revisions.undoing(one) or _voiding(one, revisions)
    said = (one.effect, one.note, one.author, one.made, undoing.number if undoing else None, one.seq)
    for target in revisions.present_targets(one):
        yield Recorded._make((one.number, one.action, *target, *said))


def _voiding(one: Correction, revisions: Revisions) -> Correction | None:
    """Return the voided range that removed all rows of this correction, if there is one."""
    voids = []
    for tool, module, time, *_ in one.targets if one.action in _VOIDABLE else ():
        later = (void for void in revisions.voids if void.seq > one.seq)
        named = ((void, revisions.renamed((tool, module or ""), one.seq, void.seq)) for void in later)
        voids.append(next((void.seq for void, key in named if void.selects(Event(*key, time))), 0))
    return next(c for c in revisions.in_force if c.seq == max(voids)) if voids and all(voids) else None
