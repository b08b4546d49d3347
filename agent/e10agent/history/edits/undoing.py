"""Undoes a correction or an import. An undo is a correction too, and the list shows both."""

from e10agent.e10.coverage import coverage_of
from e10agent.e10.events import entity_name
from e10agent.history.edits.request import NoSuchTarget, Plan, Request
from e10agent.journal.correction import Action, Correction, Target
from e10agent.journal.correction_table import stored_corrections
from e10agent.journal.corrections import Recorded, listed
from e10agent.journal.imports import Import, periods_of_import, read_imports, repeated_rows, rows_of_import
from e10agent.journal.row_set import RowSet
from e10agent.text import counted

_NOT_UNDOABLE: dict[str, str] = {
    Action.UNDO: "is itself an undo; make the correction again",
    Action.UNDO_IMPORT: "is itself an undo; import the file again",
    Action.REPLACE: "is part of an import; undo that with `imports undo`",
    Action.EXPORTED: "came in an export, whose events already show it; undo it where it was made",
}


def undo(request: Request) -> Plan:
    number, tail = request.number("number"), request.tail
    every = stored_corrections(tail.connection, last=tail.seq)
    if not (target := next((one for one in every if one.number == number), None)):
        raise NoSuchTarget(
            f"there is no correction {number}; `correct list` shows the imports and their numbers"
        )
    entries = listed(every)
    is_undone = any(one.undone_by for one in entries if one.number == number)
    if reason := "is undone already" if is_undone else _NOT_UNDOABLE.get(target.action):
        raise NoSuchTarget(f"correction {number} {reason}")
    targets = tail.revisions.present_targets(target)
    if target.action is Action.VOID_RANGE:
        _check_no_import_since(request, target, f"correction {number}")
    if target.action is Action.RENAME:
        _check_no_correction_since(request, target, entries)
        targets = [
            *(targets[0]._replace(tool=one.tool, module=one.module) for one in target.changes),
            *targets,
        ]
    effect = f"Undid correction {number}: {target.effect}"
    return Plan(effect, Correction(Action.UNDO, targets, effect, undoes=number, withdrawn=target.rows))


def undo_import(request: Request) -> Plan:
    number, revisions = request.number("number"), request.tail.revisions
    imports = read_imports(request.tail.connection)
    if not 0 < number <= len(imports):
        raise NoSuchTarget(f"there is no import {number}; `imports list` shows the imports and their numbers")
    target = imports[number - 1]
    if target.batch in revisions.undone_imports:
        raise NoSuchTarget(f"import {number} is undone already")
    others = [one for one in imports if one is not target and one.batch not in revisions.undone_imports]
    repeated = {one.number: repeated_rows(request.tail.connection, one.batch) for one in others}
    still_had = RowSet.union(filter(None, repeated.values()))
    own = rows_of_import(request.tail.connection, target)
    gone = [seq for seq in own if seq not in still_had]
    kept = len(own) - len(gone)
    # An earlier undo may have kept rows only because this import repeated them. Those rows go now.
    earlier = [
        one for one in imports if one.batch in revisions.undone_imports.keys() - revisions.dropped_imports
    ]
    had = repeated_rows(request.tail.connection, target.batch) or RowSet()
    inherited = {
        one.number: [
            seq for seq in rows_of_import(request.tail.connection, one) if seq in had and seq not in still_had
        ]
        for one in earlier
    }
    withdrawn = RowSet.of([*(gone if kept else ()), *(seq for seqs in inherited.values() for seq in seqs)])
    targets = _targets(request, [target, *(one for one in earlier if inherited[one.number])])
    effect = f"Undid import {number}, of {counted(target.record.added, 'event')}"
    effect += f"; kept {counted(kept, 'row')} that a later import also had" * bool(kept)
    unsure = [
        str(one.number)
        for one in _imports_since(request, target.batch, {one.tool for one in targets})
        if repeated[one.number] is None and one.record.already_there != 0
    ]
    remark = (
        f"\nLater imports ({', '.join(unsure[-10:])}) may have contained some of the same rows. An older "
        "release made those imports, and did not record that. To keep their rows, import their files again."
    )
    undoing = Correction(
        Action.UNDO_IMPORT, targets, effect, withdrawn=withdrawn, batch=target.batch, keeps_rows=bool(kept)
    )
    return Plan(effect + remark * bool(unsure), undoing)


def _targets(request: Request, imports: list[Import]) -> list[Target]:
    """Return the targets for undoing `imports[0]`, which also withdraws some rows of the other imports."""
    revisions, own = request.tail.revisions, imports[0]
    tools = {tool for one in imports for tool in one.record.tools}
    first, last = min(one.record.first for one in imports), max(one.record.last for one in imports)
    for replacing in (one for one in revisions.in_force if one.batch == own.batch):
        _check_no_import_since(request, replacing, f"import {own.number}")
        tools, first = tools | replacing.tools, min(first, *(one.time for one in replacing.targets))
    if not tools:
        raise NoSuchTarget(f"`retention` has summarised all of import {own.number}, so it can't be undone")
    # Format 1 kept no record of an import. If rows are missing, retention may have summarised them.
    if (
        own.record.made is None
        and own.record.added <= own.arrived_after - own.batch
        and request.compactions.latest
    ):
        first = 0
    starts = dict.fromkeys(revisions.later_names(tools), first)
    # Without this import, an earlier file may end sooner. That also affects tools that have no row in it.
    undone = Correction(Action.UNDO_IMPORT, (), "", batch=own.batch)
    before, after = (coverage_of(tail.periods()) for tail in (request.tail, request.tail.supposing(undone)))
    for key, coverage in after.items():
        for end in set(coverage.ends).difference(before[key].ends):
            starts[key[0]] = min(end.time, starts.get(key[0], end.time))
    return [Target(tool, None, start, max(last, start) + 1) for tool, start in sorted(starts.items())]


def _check_no_correction_since(request: Request, rename: Correction, entries: list[Recorded]) -> None:
    """Refuse to undo a rename if a later correction uses the new name.

    That correction would stay under the new name, while its events went back to the old name.
    """
    (change,) = rename.changes
    names = request.tail.revisions.later_names({change.new_tool})
    module = change.module if change.new_module is None else change.new_module
    for later in reversed(entries):
        is_in_force = not later.undone_by and later.action not in _NOT_UNDOABLE
        is_named = later.tool in names and (None in (module, later.module) or later.module == module)
        is_renamed = later.action == Action.RENAME and later.tool in {*names, change.tool}
        if later.seq > rename.seq and is_in_force and (is_named or is_renamed):
            name = entity_name(later.tool, later.module or "")
            raise NoSuchTarget(
                f"correction {later.number} of {name} was made after this rename; "
                f"undo correction {later.number} first"
            )


def _check_no_import_since(request: Request, correction: Correction, name: str) -> None:
    """Refuse an undo if the rows that it brings back could contradict a later import."""
    for tool, _, start, end in correction.targets:
        for later in _imports_since(request, correction.seq, request.tail.revisions.later_names([tool])):
            first, last = later.record.first, later.record.last
            if correction.action is Action.REPLACE:
                # A file that only repeated the new rows also contradicts the old rows.
                for period in periods_of_import(request.tail.connection, later.batch):
                    first, last = min(first, period.start), max(last, period.end)
            if first < (end or start + 1) and last >= start:
                raise NoSuchTarget(
                    f"import {later.number} came after {name} and covers the same time; "
                    f"undo import {later.number} first"
                )


def _imports_since(request: Request, seq: int, tools: set[str]) -> list[Import]:
    undone = request.tail.revisions.undone_imports
    imports = reversed(read_imports(request.tail.connection))
    return [
        one for one in imports if one.batch > seq and one.batch not in undone and one.record.tools & tools
    ]
