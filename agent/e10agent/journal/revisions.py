"""Applies the revisions, which are the corrections that change how stored rows are read."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from operator import attrgetter

from e10agent.e10.events import UNCOUNTED, EntityKey, Event
from e10agent.journal.correction import FOREVER, Action, Change, Correction, Target
from e10agent.journal.row_set import RowSet

# Later than any `seq`, including that of a correction which is only planned.
_END = FOREVER + 1


class Revisions:
    """The revisions up to some position in the journal."""

    def __init__(self, corrections: Iterable[Correction] = ()) -> None:
        self.all = list(corrections)
        self.undone_imports = {one.batch: one for one in self.all if one.action is Action.UNDO_IMPORT}
        self._undone = {
            one.undoes: one
            for one in self.all
            if one.undoes is not None and one.batch not in self.undone_imports
        }
        # The undone imports of which no row is kept.
        self.dropped_imports = {batch for batch, undo in self.undone_imports.items() if not undo.keeps_rows}
        self.in_force = [one for one in self.all if not self.undoing(one)]
        self._withdrawn = RowSet.union(one.withdrawn for one in self.in_force)
        changes = [change for one in self.in_force for change in one.changes]
        self.renames = [change for change in changes if change.action is Action.RENAME]
        self.voids = [change for change in changes if change.action is Action.VOID_RANGE]
        self._by_tool: dict[str, list[Change]] = defaultdict(list)
        for change in changes:
            for tool in {change.tool, *(tool for tool, _, _ in change.superseded)}:
                self._by_tool[tool].append(change)

    @property
    def last(self) -> int:
        return self.all[-1].seq if self.all else 0

    @cached_property
    def changed_tools(self) -> set[str]:
        """The tools that a revision may affect. The rows of any other tool are read as they are stored."""
        tools = {tool for one in self.in_force for tool in one.tools}
        return tools.union(*map(self.former_names, tools), self.later_names(tools))

    def undoing(self, correction: Correction) -> Correction | None:
        """Return the correction that undid this one, if any.

        Undoing an import also undoes the corrections that came with it, unless a later import has kept their
        rows.
        """
        of_import = self.undone_imports.get(correction.batch)
        if of_import and of_import.seq != correction.seq:
            is_kept = of_import.keeps_rows and correction.rows
            if not is_kept or correction.rows.runs[0][0] in self._withdrawn:
                return self._undone.get(correction.number, of_import)
        return self._undone.get(correction.number)

    def corrected(self, seq: int, event: Event) -> Event | None:
        """Return a stored event with the revisions applied, or None if it is gone. Its kind may not count."""
        if seq in self._withdrawn:
            return None
        passed = seq
        while changes := self._by_tool.get(event.tool):
            tool = event.tool
            for change in changes[bisect_right(changes, passed, key=attrgetter("seq")) :]:
                if (changed := change.applied(seq, event)) is None:
                    return None
                event, passed = changed, change.seq
                if event.tool != tool:
                    break
            else:
                break
        return event

    def effective(self, seq: int, event: Event) -> Event | None:
        corrected = self.corrected(seq, event)
        return None if corrected is None or corrected.kind in UNCOUNTED else corrected

    def renamed(self, key: EntityKey, since: int, until: int = _END) -> EntityKey:
        """Return the name that an entity has now, or had at the `seq` `until`. `key` was its name
        at `since`."""
        for rename in self.renames:
            if since < rename.seq < until:
                key = rename.renamed(key)
        return key

    def present_targets(self, correction: Correction) -> list[Target]:
        """Return the correction's targets under their present names."""
        targets = list(correction.targets)
        for rename in self.renames:
            if rename.seq >= correction.seq:
                targets = [moved for target in targets for moved in rename.moved(target)]
        return list(dict.fromkeys(targets))

    def former_names(self, tool: str, until: int = _END) -> set[str]:
        """Return the names under which the tool's rows may be stored, including its present name."""
        names = {tool}
        for rename in reversed(self.renames):
            if rename.new_tool in names and rename.seq < until:
                names.add(rename.tool)
        return names

    def later_names(self, tools: Iterable[str]) -> set[str]:
        """Return these names, and the names that their rows may have now."""
        names = set(tools)
        for rename in self.renames:
            if rename.tool in names:
                names.add(rename.new_tool)
        return names
