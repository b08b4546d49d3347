"""A header can mislead, so the first rows have a say in what a column is. Then the user is told."""

from collections.abc import Callable, Sequence
from datetime import UTC

from e10agent.e10.states import ABBREVIATIONS, parse_cause
from e10agent.errors import BadEvent, UserError
from e10agent.sources.files.cells import as_number, is_blank
from e10agent.sources.files.clock import Clock
from e10agent.sources.files.context import ReadContext
from e10agent.sources.files.headers import Columns, bare_key, header_key
from e10agent.sources.files.names import NEW_STATES, STARTS
from e10agent.sources.files.spellings import time_of_day
from e10agent.sources.files.tables import Table
from e10agent.sources.mapping import state_in_words

_SAYS_SOMETHING = ("state", "cycles", "cycle_count", "rejects", "measurements", "cause")


def settle_columns(
    table: Table, sample: Sequence[Sequence[object]], clock: Clock, context: ReadContext
) -> None:
    """Leaves in `table.columns` only what will be read, or raises if that is not enough."""
    columns, profile = table.columns, context.profile
    fields = columns.fields

    def values(name: str | int) -> list[object]:
        index = fields[name] if isinstance(name, str) else name
        return [cells[index] for cells in sample if index < len(cells) and not is_blank(cells[index])]

    def recognised(name: str) -> bool:
        return columns.has(name) and name not in profile.fields

    def none_reads(name: str, read: Callable[[object], object]) -> bool:
        found = values(name)
        return bool(found) and not any(_succeeds(read, cell) for cell in found)

    columns.check(table.name)
    if "time" not in fields:
        remedy = "name it in a profile: `fields: {time: NAME}`, and `columns` if there is no header"
        raise _no_column(table.name, "time", columns, remedy)
    is_native = columns.is_native("time") and (columns.is_native("tool") or "tool" not in fields)
    if recognised("id") and not is_native:
        # Often a row or ticket number. As an event's identity it would drop rows as repeats.
        del fields["id"]
    if recognised("cause") and not is_native and _mostly(values("cause"), _is_free_text):
        fields.setdefault("reason", fields.pop("cause"))
    if "state" not in fields and not profile.fields:
        free = set(range(len(columns.header))) - columns.taken
        found = [index for index in free if columns.header[index] and _mostly(values(index), _names_a_state)]
        if len(found) == 1:
            fields["state"] = found[0]
    if recognised("date") and not profile.time_format and none_reads("time", time_of_day):
        del fields["date"]
    may_be_a_state = recognised("end") and header_key(columns.title("end")) == "to"
    if may_be_a_state and none_reads("end", lambda cell: time_of_day(cell) or clock.moment(cell, UTC)):
        del fields["end"]
    if columns.has("duration"):
        may_be_clock = recognised("duration") and bare_key(columns.title("duration")) == "downtime"
        if may_be_clock and "date" not in fields and "uptime" in map(bare_key, columns.header):
            _refuse_down_and_up(table.name, columns, values("duration"))
        state_changes = columns.has("state") and len(set(map(str, values("state")))) > 1
        optional = recognised("duration") and state_changes and bare_key(columns.title("time")) not in STARTS
        no_unit = not columns.duration_unit and any(
            as_number(str(cell).replace(",", ".")) is not None for cell in values("duration")
        )
        other_meaning = is_native and not header_key(columns.title("duration")).startswith("duration")
        # Beside a new state, a duration is as often that of the old one.
        is_change = optional and bare_key(columns.title("state")) in NEW_STATES
        # Beside an end it only tells the day, where the end has none.
        is_spare = columns.has("end") and (no_unit or "end_date" in fields or none_reads("end", time_of_day))
        if is_spare or is_change or (optional and (no_unit or other_meaning)):
            del fields["duration"]
        elif no_unit:
            raise UserError(
                f"{table.name}: the column {columns.title('duration')!r} has no unit; put one in its header, "
                "as in `Duration (min)`, or set `duration_unit` in a profile"
            )
    _require_enough(table.name, columns, context)
    _tell(table.name, columns, context)


def _succeeds(read: Callable[[object], object], cell: object) -> bool:
    try:
        return read(cell) is not None
    except BadEvent:
        return False


def _mostly(cells: Sequence[object], fits: Callable[[str], bool]) -> bool:
    return 2 * sum(fits(str(cell)) for cell in cells) > len(cells)


def _is_free_text(text: str) -> bool:
    return not _succeeds(lambda cell: parse_cause(str(cell)), text)


def _names_a_state(text: str) -> bool:
    """Not by an E58 code, which any number of four digits may look like."""
    return text.strip().upper() in ABBREVIATIONS.values() or state_in_words(text) is not None


def _refuse_down_and_up(name: str, columns: Columns, cells: Sequence[object]) -> None:
    if any(as_number(str(cell).replace(",", ".")) is None for cell in cells):
        down, day = columns.title("duration"), columns.title("time")
        up = next(title for title in columns.header if bare_key(title) == "uptime")
        raise UserError(
            f"{name}: {down!r} and {up!r} may be times of day or lengths of time. Say which in a profile: "
            f"`fields: {{date: {day!r}, time: {down!r}, end: {up!r}}}`, or `fields: {{duration: {down!r}}}`"
        )


def _no_column(name: str, field: str, columns: Columns, remedy: str) -> UserError:
    return UserError(f"{name}: no column for the {field} among {columns.listing()}; {remedy}")


def _require_enough(name: str, columns: Columns, context: ReadContext) -> None:
    if "tool" not in columns.fields and context.tool is None:
        remedy = "give --tool NAME, or name the column in a profile: `fields: {tool: NAME}`"
        raise _no_column(name, "tool", columns, remedy)
    if not (any(map(columns.has, _SAYS_SOMETHING)) or columns.measurements or context.profile.row_state):
        remedy = "name it in a profile: `fields: {state: NAME}`"
        if columns.has("end") or columns.has("duration") or columns.pairing:
            remedy += (
                "\nIf each row is a failure, and the tool was productive in between, add "
                "--row-state UDT --between-rows PRD, or in a config, for --config FILE --profile mine:\n"
                "profiles:\n  mine:\n    row_state: unscheduled_downtime\n    between_rows: productive"
            )
        raise _no_column(name, "state", columns, remedy)


def _tell(name: str, columns: Columns, context: ReadContext) -> None:
    chosen = [field for field in columns.fields if columns.has(field) and field not in context.profile.fields]
    taken = columns.taken
    unused = [
        repr(title[:40])
        for index, title in enumerate(columns.header)
        if title and index not in taken and title not in columns.unseen
    ]
    if all(map(columns.is_native, chosen)) and (context.profile.fields or not unused):
        return
    took = ", ".join(f"{columns.title(field)!r} as {field}" for field in chosen)
    left = f"; left out {', '.join(unused[:20])}{', ...' if len(unused) > 20 else ''}" if unused else ""
    context.note(f"{name}: took {took}{left}")
