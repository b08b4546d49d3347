"""Writes corrections into an export, and finds them again among the events of an export.

In an export, a correction is its own rows, plus one record of the kind NOTE for each of its targets.

Releases up to 0.2.0 kept no record of a post, an amendment, a void or a reset. They stored only its rows,
each with a note. This module also finds the corrections in their databases and their exports.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo

from e10agent.e10.events import UNCOUNTED, Event, Kind
from e10agent.journal.correction import FOREVER, Action, Correction, Target
from e10agent.journal.revisions import Revisions
from e10agent.journal.row_set import RowSet
from e10agent.journal.rows import Row
from e10agent.journal.wording import content_of
from e10agent.times import SECOND, format_time

_ACTIONS = {Kind.AMEND: Action.AMEND, Kind.VOID: Action.VOID, Kind.BASELINE: Action.RESET_ALARM}
_MOST_DESCRIBED = 10


def row_id(correction_id: str, place: int) -> str:
    """Return the id for a row of a correction. It keeps the row from being taken for a repeat of a voided
    one."""
    return f"{correction_id}.{place}"


def targets_of(rows: Iterable[Event]) -> list[Target]:
    """Return one target for each entity in a correction's own rows."""
    targets: dict[tuple[str, str], Target] = {}
    for row in rows:
        target = targets.setdefault(row[:2], Target(*row[:3], row.end))
        if row.kind is Kind.RELEASE:
            targets[row[:2]] = target._replace(end=row.time)
    return list(targets.values())


def records_to_export(corrections: Sequence[Correction], revisions: Revisions) -> Iterator[Event]:
    """Yield the records of the corrections. An old correction that has rows and no id needs no record."""
    ids: dict[int | None, str] = {one.number: one.id for one in corrections}
    for one in corrections:
        is_gone = one.batch is not None and revisions.undoing(one)
        if (one.id or not one.rows) and not is_gone:
            for tool, module, time, end in revisions.present_targets(one):
                record = Event(
                    tool,
                    module or "",
                    time,
                    id=one.id,
                    kind=Kind.NOTE,
                    key=one.effect,
                    note=one.note,
                    reason=ids.get(one.undoes, ""),
                )
                yield record._replace(stamp=one.made, author=one.author, end=None if end == FOREVER else end)


def corrections_among(noted: Iterable[Row], zone: tzinfo = UTC) -> Iterator[Correction]:
    """Group records and rows with a note into corrections. Each has the `seq` of its first row, and no
    number."""
    groups: dict[object, list[Row]] = {}
    last: list[Row] = []
    for row in noted:
        event = row.event
        if event.kind is Kind.NOTE:
            name: object = event.id or row.seq
        elif not (name := event.id.rpartition(".")[0]):
            name = last[0].seq if last and _belong_together(last[-1], row) else row.seq
        last = groups.setdefault(name, [])
        last.append(row)
    return (_correction(rows, zone) for rows in groups.values())


class CorrectionCollector:
    """Collects the corrections among the events of exported files."""

    def __init__(self) -> None:
        self._noted: list[Row] = []

    def counted(self, events: Iterable[Event]) -> Iterator[Event]:
        """Yield the events that count, and keep the rows and records of corrections."""
        for place, event in enumerate(events, 1):
            if event.kind is Kind.NOTE or (event.note and event.kind is not Kind.SUMMARY):
                self._noted.append(Row(place, None, event))
            if event.kind not in UNCOUNTED:
                yield event

    def corrections(self, zone: tzinfo) -> list[Correction]:
        return [replace(one, number=n) for n, one in enumerate(corrections_among(self._noted, zone), 1)]


def _correction(group: Sequence[Row], zone: tzinfo) -> Correction:
    records = [row.event for row in group if row.event.kind is Kind.NOTE]
    own = [row for row in group if row.event.kind is not Kind.NOTE]
    if own:
        events = [row.event for row in own]
        shown = (event for event in events[:_MOST_DESCRIBED] if event.kind is not Kind.RELEASE)
        effect, action = "; ".join(_effect(event, zone) for event in shown), events[0].kind
        found = Correction(_ACTIONS.get(action, Action.POST), targets_of(events), effect, events[0].note)
    else:
        targets = [Target(one.tool, one.module or None, one.time, one.end or FOREVER) for one in records]
        found = Correction(Action.EXPORTED, targets, "")
    for one in records[:1]:
        found = replace(found, effect=one.key, note=one.note, author=one.author, made=one.stamp, id=one.id)
    return replace(found, seq=group[0].seq, batch=group[0].batch, rows=RowSet.of(row.seq for row in own))


def _belong_together(earlier: Row, later: Row) -> bool:
    """Whether two old rows are one correction: a post with its end, or a void of several events."""
    first, second = earlier.event, later.event
    if later.seq != earlier.seq + 1 or (first[:2], first.note) != (second[:2], second.note):
        return False
    if first.kind is second.kind is Kind.VOID:
        return first.time // SECOND == second.time // SECOND and not first.id
    return second.kind is Kind.RELEASE and second.key == first.key


def _effect(event: Event, zone: tzinfo) -> str:
    when = format_time(event.time, zone)
    content = content_of(event._replace(kind=Kind.STATE, id=event.key if event.kind is Kind.VOID else ""))
    return {
        Kind.AMEND: f"Gave the failure at {when} the {event.key or content}",
        Kind.VOID: f"Voided {content or 'the events'} at {when}",
        Kind.BASELINE: f"Reset the alarm's baseline at {when}",
    }.get(event.kind, f"Posted {content} at {when}")
