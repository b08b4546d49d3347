"""Undoing a correction or an import. That is an act too, and the record keeps both."""

from e10agent.e10.events import entity_name
from e10agent.history.edits.request import Correction, NoSuchTarget, Request
from e10agent.journal.acts import Act, Action
from e10agent.journal.corrections import Recorded, corrections_in, summaries_in
from e10agent.journal.imports import Import, read_imports
from e10agent.text import counted


def undo(request: Request) -> Correction:
    number, tail = request.number("number"), request.tail
    listed = corrections_in(tail, request.config.timezone)
    found = [one for one in listed if one.number == number]
    if not found:
        raise NoSuchTarget(f"there is no correction {number}; `correct list` shows those that there are")
    target, tools = found[0], {one.tool for one in found}
    _check_is_undoable(target)
    act = next((act for act in tail.acts.all if act.number == number), None)
    if act:
        tools |= set(act.tools)
        _check_nothing_rests_on(request, act, listed)
    _check_summaries(request, tools, target.module, number, target.time)
    effect = f"Undid correction {number}: {target.effect}"
    said = (request.note, request.now, sorted(tools), effect, target.time)
    end = target.end or target.time + 1
    return Correction([], effect, Act(Action.UNDO, *said, end=end, undoes=number, rows=target.rows))


def undo_import(request: Request) -> Correction:
    number, acts = request.number("number"), request.tail.acts
    imports = read_imports(request.tail.connection)
    if not 0 < number <= len(imports):
        raise NoSuchTarget(f"there is no import {number}; `imports list` shows those that there are")
    target = imports[number - 1]
    record = target.record
    if target.batch in acts.undone_imports:
        raise NoSuchTarget(f"import {number} is undone already")
    # Format 1 kept no record, so what is left of the rows may not show that retention took others.
    may_be_cut = record.made is None and record.added <= target.arrived_after - target.batch
    tools, reaches = set(record.tools), record.first
    for act in acts.in_force:
        if act.batch == target.batch:
            tools, reaches = tools | set(act.tools), min(reaches, act.reaches)
            _check_no_import_since(request, act, f"import {number}")
    tools = acts.later_names(tools)
    _check_summaries(request, tools, None, target.arrived_after, 0 if may_be_cut else reaches)
    if not tools:
        raise NoSuchTarget(f"`retention` has summarised all of import {number}; that is final")
    effect = f"Undid import {number}, of {counted(record.added, 'event')}"
    said = (request.note, request.now, sorted(tools), effect, reaches)
    act = Act(Action.UNDO_IMPORT, *said, end=max(record.last, reaches) + 1, batch=target.batch)
    relying = [
        str(later.number)
        for later in _imports_since(request, target.batch, tools)
        if later.record.already_there != 0
    ]
    if relying:
        effect += (
            f"\nLater imports ({', '.join(relying[-10:])}) may have repeated some of them, and so not stored "
            "them. Import those files again to keep their rows."
        )
    return Correction([], effect, act)


def _check_is_undoable(target: Recorded) -> None:
    reasons = {
        Action.UNDO: "is itself an undo; make the correction again",
        Action.UNDO_IMPORT: "is itself an undo; import the file again",
        Action.REPLACE: "is part of an import; undo that with `imports undo`",
        "exported": "came in an export, whose events already show it; undo it where it was made",
    }
    if reason := "is undone already" if target.undone_by else reasons.get(target.action):
        raise NoSuchTarget(f"correction {target.number} {reason}")


def _check_nothing_rests_on(request: Request, act: Act, listed: list[Recorded]) -> None:
    if act.action is Action.VOID_RANGE:
        _check_no_import_since(request, act, f"correction {act.number}")
    if act.action is not Action.RENAME:
        return
    # Whatever was made under the new name would stay there, and no longer meet the events that it was for.
    names = request.tail.acts.later_names({act.new_tool})
    module = act.module if act.new_module is None else act.new_module
    for later in reversed(listed):
        is_in_force = not later.undone_by and later.action not in (
            Action.UNDO,
            Action.UNDO_IMPORT,
            Action.REPLACE,
        )
        is_named = later.tool in names and (None in (module, later.module) or later.module == module)
        is_renamed_on = later.tool in names and later.action == Action.RENAME
        if (
            later.number > act.number
            and is_in_force
            and later.action != "exported"
            and (is_named or is_renamed_on)
        ):
            name = entity_name(later.tool, later.module or "")
            raise NoSuchTarget(f"correction {later.number} of {name} was made after it; undo that first")


def _check_no_import_since(request: Request, act: Act, name: str) -> None:
    """What comes back must not contradict an import that took its place."""
    for later in _imports_since(request, act.number, request.tail.acts.later_names(act.tools)):
        if later.record.first < act.end and later.record.last >= act.reaches:
            raise NoSuchTarget(f"import {later.number} has covered that time since {name}; undo that first")


def _imports_since(request: Request, seq: int, tools: set[str]) -> list[Import]:
    undone = request.tail.acts.undone_imports
    imports = reversed(read_imports(request.tail.connection))
    return [
        one for one in imports if one.batch > seq and one.batch not in undone and one.record.tools & tools
    ]


def _check_summaries(request: Request, tools: set[str], module: str | None, seq: int, reaches: int) -> None:
    for row in summaries_in(request.tail, tools):
        if row.seq > seq and row.event.time > reaches and module in (None, row.event.module):
            raise request.summarised(*row.event[:3])
