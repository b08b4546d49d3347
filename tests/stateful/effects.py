"""The steps of the test, and the stored history that results from the accepted ones."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from stateful.counting import DAY, END, Amendment, Row, Unspecified, amended, spans_of

IMPORTS = ("import", "replace", "fill")
CORRECTIONS = ("post", "amend", "amend-state", "void", "void-range", "reset-alarm", "remap", "rename")
UNDOS = ("undo", "undo-import")


class Step(NamedTuple):
    id: int
    kind: str
    # Each is a tool and a module. A module of None is the tool with all its modules.
    keys: tuple = ()
    rows: tuple = ()
    start: int | None = None
    # For retention, and for a live event during retention, this is the cut-off.
    end: int | None = None
    state: str = ""
    cause: str = ""
    new_key: tuple = ()
    # The `id` of the step to undo.
    target: int = 0
    over_http: bool = False
    # An index and another step. That step runs just before this step's write transaction with that index.
    meanwhile: "tuple[int, Step] | None" = None


class Effect(NamedTuple):
    """A step, together with what it changed in the history."""

    step: Step
    # The earliest time that it affects.
    reach: int = 0
    # The added rows, amendments and files, each with its entity.
    added: tuple = ()
    # These two have the ids of rows and amendments.
    taken: frozenset = frozenset()
    remapped: frozenset = frozenset()


class File(NamedTuple):
    first: int
    last: int


def fits(key, wanted):
    return key[0] == wanted[0] and wanted[1] in (None, key[1])


def renamed(key, step):
    if not fits(key, step.keys[0]):
        return key
    return step.new_key[0], key[1] if step.new_key[1] is None else step.new_key[1]


@dataclass
class History:
    # By entity: its rows, amendments and files.
    items: dict = field(default_factory=lambda: defaultdict(list))
    # By a row's id: every name that it has had.
    names: dict = field(default_factory=lambda: defaultdict(set))
    # The ids of the voided rows. They stay void if they arrive again.
    void: set = field(default_factory=set)

    def do(self, effect):
        step = effect.step
        if step.kind in ("void-range", "remap"):
            rows = [row for wanted in step.keys for key in self.entities(wanted) for row in self.events(key)]
            rows = [row for row in rows if step.kind == "void-range" or row.word == "odd"]
            met = {row.id for row in rows if effect.reach <= row.time < (step.end or END)}
            if met - effect.taken - effect.remapped:
                raise Unspecified("an undo brings rows back into a range that was corrected since")
        if step.kind == "rename":
            before, self.items = self.items, defaultdict(list)
            for key, items in before.items():
                self.items[renamed(key, step)] += items
        elif step.kind != "replace":
            self.void |= effect.taken
        for key, items in self.items.items():
            items[:] = [one for one in items if isinstance(one, File) or one.id not in effect.taken]
            for index, one in enumerate(items):
                if isinstance(one, Row):
                    self.names[one.id].add(key)
                    items[index] = one._replace(state=step.state) if one.id in effect.remapped else one
        for key, one in effect.added:
            if not isinstance(one, Row):
                self.items[key].append(one)
            elif one.id not in self.void and not self.has(one):
                self.items[key].append(one)
                self.names[one.id].add(key)

    def of(self, key, kind):
        return [one for one in self.items.get(key, ()) if isinstance(one, kind)]

    def events(self, key):
        return [row for row in self.of(key, Row) if row.origin != "void"]

    def has(self, row):
        return any(one.id == row.id for key in self.items for one in self.of(key, Row))

    def entities(self, wanted=None):
        return sorted(key for key in self.items if self.events(key) and (not wanted or fits(key, wanted)))

    def file_ends(self, key):
        """Files of a tool with at most a day between them are one history."""
        files = sorted((file, own) for own in self.items if own[0] == key[0] for file in self.of(own, File))
        joined = []
        for file, own in files:
            last, keys = joined.pop() if joined and file.first <= joined[-1][0] + DAY else (0, set())
            joined.append((max(last, file.last), keys | {own}))
        return [last for last, keys in joined if key in keys]

    def spans(self, key):
        return spans_of(self.of(key, Row), self.file_ends(key))

    def counted(self, key):
        spans = self.spans(key)
        return spans, amended(spans, self.of(key, Amendment))
