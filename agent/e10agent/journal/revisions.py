"""The corrections that change how stored rows are read, and the rows as they leave them."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from operator import attrgetter

from e10agent.e10.events import UNCOUNTED, EntityKey, Event
from e10agent.journal.correction import FOREVER, Action, Change, Correction, Target
from e10agent.journal.row_set import RowSet

# After any `seq`, also that of a correction which is only planned.
_END = FOREVER + 1


class Revisions:
    """Those up to some point in the journal."""

    def __init__(self, corrections: Iterable[Correction] = ()) -> None:
        self.all = list(corrections)
        self.undone_imports = {one.batch: one for one in self.all if one.action is Action.UNDO_IMPORT}
        self._undone = {
            one.undoes: one
            for one in self.all
            if one.undoes is not None and one.batch not in self.undone_imports
        }
        # Of these, no row is left.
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
        """Any other tool's rows are as they are stored."""
        tools = {tool for one in self.in_force for tool in one.tools}
        return tools.union(*map(self.former_names, tools), self.later_names(tools))

    def undoing(self, correction: Correction) -> Correction | None:
        """What came with an import goes with it, unless a later import has kept its rows."""
        of_import = self.undone_imports.get(correction.batch)
        if of_import and of_import.seq != correction.seq:
            is_kept = of_import.keeps_rows and correction.rows
            if not is_kept or correction.rows.runs[0][0] in self._withdrawn:
                return self._undone.get(correction.number, of_import)
        return self._undone.get(correction.number)

    def mended(self, seq: int, event: Event) -> Event | None:
        """The row as the corrections leave it, which may be of a kind that counts for nothing."""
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
        mended = self.mended(seq, event)
        return None if mended is None or mended.kind in UNCOUNTED else mended

    def renamed(self, key: EntityKey, since: int, until: int = _END) -> EntityKey:
        """The name that an entity of the `seq` `since` has now, or had at `until`."""
        for rename in self.renames:
            if since < rename.seq < until:
                key = rename.renamed(key)
        return key

    def present_targets(self, correction: Correction) -> list[Target]:
        """Under the names that they have now."""
        targets = list(correction.targets)
        for rename in self.renames:
            if rename.seq >= correction.seq:
                targets = [moved for target in targets for moved in rename.moved(target)]
        return list(dict.fromkeys(targets))

    def former_names(self, tool: str, until: int = _END) -> set[str]:
        """The names under which the tool's rows may be stored, its own among them."""
        names = {tool}
        for rename in reversed(self.renames):
            if rename.new_tool in names and rename.seq < until:
                names.add(rename.tool)
        return names

    def later_names(self, tools: Iterable[str]) -> set[str]:
        """These, and the names that their rows may have by now."""
        names = set(tools)
        for rename in self.renames:
            if rename.tool in names:
                names.add(rename.new_tool)
        return names
