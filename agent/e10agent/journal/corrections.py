"""The corrections that a journal holds, each with its note, and adding an act to them."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Any, NamedTuple

from e10agent.e10.events import UNCOUNTED, Event, Kind
from e10agent.errors import UserError
from e10agent.journal.acts import FOREVER, Act, Acts, insert_act
from e10agent.journal.locks import only_one, write_transaction
from e10agent.journal.reading import Tail
from e10agent.journal.rows import Row
from e10agent.journal.schema import connect, explained, reading
from e10agent.journal.wording import content_of
from e10agent.times import SECOND, format_time

_IS_SUMMARY = """detail LIKE '{"kind":"summary"%'"""
_ACTIONS = {Kind.AMEND: "amend", Kind.VOID: "void", Kind.BASELINE: "reset-alarm", Kind.NOTE: "exported"}


class Recorded(NamedTuple):
    """A correction, as it is listed for one tool."""

    number: int
    action: str
    tool: str
    # None is the tool with all its modules.
    module: str | None
    # The earliest time that it changed; and for one over a stretch its end, which may be FOREVER.
    time: int
    end: int | None
    effect: str
    note: str
    # When it was made, if that was kept.
    made: int | None
    # The number of the act that undid it.
    undone_by: int | None
    # The `seq` of its own rows, if it is made of events.
    rows: tuple[int, ...] = ()

    def as_json(self) -> dict[str, Any]:
        times = {name: getattr(self, name) for name in ("time", "end", "made")}
        texts = {name: None if time in (None, FOREVER) else format_time(time) for name, time in times.items()}
        return {name: value for name, value in self._asdict().items() if name != "rows"} | texts


def read_corrections(
    path: Path, tool: str | None = None, start: int | None = None, end: int | None = None, zone: tzinfo = UTC
) -> list[Recorded]:
    """In the order in which they were made: those of a tool, or of all, that bear on `[start, end)`."""
    with reading(path) as connection:
        return [
            one
            for one in corrections_in(Tail.at_end(connection), zone)
            if tool in (None, one.tool)
            and (end is None or one.time < end)
            and (start is None or max(one.time + 1, one.end or 0) > start)
        ]


def corrections_in(tail: Tail, zone: tzinfo) -> list[Recorded]:
    noted = tail.rows_with_notes(f"NOT {_IS_SUMMARY}")
    found = [
        *_of_events(noted, tail.acts, zone),
        *(one for act in tail.acts.all for one in _of_act(tail, act)),
    ]
    return sorted(found, key=lambda one: one.number)


class Carried:
    """The corrections among the events of files, such as an export. Each is numbered by its place there."""

    def __init__(self) -> None:
        self._noted: list[Row] = []

    def counted(self, events: Iterable[Event]) -> Iterator[Event]:
        """Passes on those that the core takes."""
        for place, event in enumerate(events, 1):
            if event.note and event.kind is not Kind.SUMMARY:
                self._noted.append(Row(place, None, event))
            if event.kind not in UNCOUNTED:
                yield event

    def corrections(self, zone: tzinfo) -> list[Recorded]:
        return list(_of_events(self._noted, Acts(), zone))


def summaries_in(tail: Tail, tools: set[str]) -> Iterator[Row]:
    """Those of these tools, under their present names."""
    for seq, batch, stored in tail.rows_with_notes(_IS_SUMMARY):
        if (event := tail.acts.mended(seq, stored)) and event.tool in tools:
            yield Row(seq, batch, event._replace(note=""))


def append_act(path: Path, act: Act, planned_at: int) -> int:
    """Gives its number. It was planned on the journal up to the `seq` `planned_at`."""
    with explained(path), closing(connect(path)) as connection, only_one("import", path):
        query = f"""SELECT EXISTS (SELECT * FROM acts WHERE number > ?1)
            OR EXISTS (SELECT * FROM imports WHERE arrived_after > ?1)
            OR EXISTS (SELECT * FROM events WHERE seq > ?1 AND {_IS_SUMMARY})"""
        if connection.execute(query, (planned_at,)).fetchall()[0][0]:
            raise UserError("an import, a correction or `retention` changed the history meanwhile; try again")
        with write_transaction(connection):
            return insert_act(connection, act)


def _of_act(tail: Tail, act: Act) -> Iterator[Recorded]:
    undoing = tail.acts.undoing(act)
    module = act.new_module if act.new_tool else act.module
    time = min(act.reaches, act.made)
    for tool in sorted(tail.acts.present_names(act)):
        said = (act.effect, act.note, act.made, undoing.number if undoing else None)
        yield Recorded(act.number, act.action, tool, module, time, act.end, *said)


def _of_events(noted: Iterable[Row], acts: Acts, zone: tzinfo) -> Iterator[Recorded]:
    lots: list[list[Row]] = []
    for row in noted:
        if lots and _belong_together(lots[-1][-1], row):
            lots[-1].append(row)
        else:
            lots.append([row])
    for rows in lots:
        number, undoing = rows[0].seq, acts.undone.get(rows[0].seq)
        # One that was undone is still listed; one that a voided range took with it is not.
        if event := acts.changed(number, rows[0].event):
            end = rows[-1].event.time if rows[-1].event.kind is Kind.RELEASE else event.end
            if end is None and event.kind is Kind.NOTE:
                end = FOREVER
            effect = "; ".join(
                _effect(row.event, zone) for row in rows[:10] if row.event.kind is not Kind.RELEASE
            )
            said = (effect, event.note, event.stamp, undoing.number if undoing else None)
            place = (event.tool, None if event.kind is Kind.NOTE else event.module, event.time, end)
            yield Recorded(
                number, _ACTIONS.get(event.kind, "post"), *place, *said, tuple(r.seq for r in rows)
            )


def _belong_together(earlier: Row, later: Row) -> bool:
    """A post with an end is two rows, and a void of several events is one for each."""
    first, second = earlier.event, later.event
    if later.seq != earlier.seq + 1 or (first[:2], first.note) != (second[:2], second.note):
        return False
    if first.kind is second.kind is Kind.VOID:
        return first.time // SECOND == second.time // SECOND
    return second.kind is Kind.RELEASE and second.key == first.key


def _effect(event: Event, zone: tzinfo) -> str:
    if event.kind is Kind.NOTE:
        return event.key
    when = format_time(event.time, zone)
    content = content_of(event._replace(kind=Kind.STATE, id=event.key if event.kind is Kind.VOID else ""))
    return {
        Kind.AMEND: f"Gave the failure at {when} the {event.key or content}",
        Kind.VOID: f"Voided {content or 'the events'} at {when}",
        Kind.BASELINE: f"Reset the alarm's baseline at {when}",
    }.get(event.kind, f"Posted {content} at {when}")
