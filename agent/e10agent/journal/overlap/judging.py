"""Gives each of a file's rows a verdict, by comparing it with the stored rows of its entity.

Judging changes nothing: `outcome.py` decides what is stored. For example, one import has stored three rows,
and then an edited file is imported:

    stored             file               verdict
    08:00 productive   08:00 productive   ALREADY_THERE
    10:00 down         10:05 down         NEW
    12:00 productive   12:00 productive   ALREADY_THERE
                       15:00 standby      NEW

The file repeats rows of that import, so it is taken for a new version of it. The stored row of 10:00 is
therefore *superseded*: the file lacks it. The import is refused, unless `--replace` withdraws that row.

These rules hold:

- Each stored copy of a row matches only one row of the file. So a file that has PRD, UDT, PRD in one instant
  adds the second PRD, if only one is stored.
- A row that repeats a voided row stays void, unless the file also has new rows in that voided range.
- Only imported rows are superseded. A live row can clash, but `--replace` never withdraws it.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

from e10agent.e10.events import Event, Kind, entity_name, is_sent
from e10agent.e10.identity import copy_key
from e10agent.errors import UserError
from e10agent.journal.correction import Change
from e10agent.journal.overlap.clashes import Clashes
from e10agent.journal.overlap.instants import reordered
from e10agent.journal.overlap.stored import POINTS, FileRow, Stored, StoredRow
from e10agent.times import format_time


class Verdict(Enum):
    NEW = auto()
    ALREADY_THERE = auto()
    # It is stored already, but must be stored again, because the file inserts rows into its instant.
    ALREADY_THERE_BUT_MOVED = auto()
    # Retention has summarised its time.
    TOO_OLD = auto()
    # It only repeats a row that a voided range has removed.
    STILL_VOID = auto()


_LEFT_OUT = (Verdict.TOO_OLD, Verdict.STILL_VOID)


class Copies(NamedTuple):
    """The stored copies of the file's rows. Both fields go by `copy_key`."""

    counts: Mapping[int, int]
    # For a copy that is gone: the voided range that removed it.
    voids: Mapping[int, Change]


class Clash(NamedTuple):
    # The file's row. It is None if the clash is that the file lacks the stored row.
    filed: Event | None
    stored: StoredRow


class Judgement(NamedTuple):
    # Each of the file's rows with its verdict, in the file's order.
    verdicts: list[tuple[Event, Verdict]]
    # The file's rows that are not left out.
    rows: list[FileRow]
    # The stored rows. Those of an instant that the file has in another order do not count as repeated here.
    stored: Stored
    # The new rows that contradict a stored row.
    clashes: list[Clash]
    # The imported rows that `--replace` would withdraw.
    superseded: list[StoredRow]
    # The stored copies of the rows that are ALREADY_THERE_BUT_MOVED.
    moved: list[StoredRow]


def judge(events: Sequence[Event], stored: Stored, copies: Copies, *, may_reorder: bool) -> Judgement:
    """Judge the file's events of one entity. A fill keeps what is stored, so it may not reorder
    an instant."""
    verdicts = _verdicts_of_single_rows(events, stored, copies)
    places = [place for place, verdict in enumerate(verdicts) if verdict not in _LEFT_OUT]

    def rows_by(verdicts: Sequence[Verdict]) -> list[FileRow]:
        return [(events[place], verdicts[place] is Verdict.NEW) for place in places]

    rows, moved = rows_by(verdicts), []
    if may_reorder and (instants := list(reordered(rows, stored))):
        # Rows with the same time mean something else in another order. So all of them count as new.
        changed = {
            places[index]: Verdict.ALREADY_THERE_BUT_MOVED if instant.is_insertion else Verdict.NEW
            for instant in instants
            for index in instant.filed
            if verdicts[places[index]] is Verdict.ALREADY_THERE
        }
        verdicts = [changed.get(place, verdict) for place, verdict in enumerate(verdicts)]
        rows = rows_by(verdicts)
        moved = [row for instant in instants if instant.is_insertion for row in instant.stored]
        stored = stored.not_repeating({row for one in instants if not one.is_insertion for row in one.stored})
    clashing_row = Clashes(stored).of
    new = (event for event, is_new in rows if is_new and is_sent(event))
    clashes = [Clash(event, row) for event in new if (row := clashing_row(event))]
    superseded = _superseded(rows, stored, clashes)
    return Judgement(list(zip(events, verdicts, strict=True)), rows, stored, clashes, superseded, moved)


def _verdicts_of_single_rows(events: Sequence[Event], stored: Stored, copies: Copies) -> list[Verdict]:
    """Judge each row without regard to the order within its instant."""
    verdicts: list[Verdict] = []
    matched: Counter[int] = Counter()
    new: list[Event] = []
    # For each row that repeats a voided row: its place in the file, and the voided range.
    voided: dict[int, Change] = {}
    for place, event in enumerate(events):
        key = copy_key(event)
        if matched.get(key, 0) < copies.counts.get(key, 0):
            matched[key] += 1
            verdicts.append(Verdict.ALREADY_THERE)
        elif event.time < stored.compacted_before:
            verdicts.append(Verdict.TOO_OLD)
        else:
            _check_summary(event, stored)
            verdicts.append(Verdict.NEW)
            if key in copies.voids:
                voided[place] = copies.voids[key]
            elif is_sent(event):
                new.append(event)
    # A file with new rows in a voided range is a corrected version of that range, so all its rows are needed.
    ranges = {void.seq: void for void in voided.values()}
    corrected = {seq for seq, void in ranges.items() if any(map(void.selects, new))}
    still_void = {place for place, void in voided.items() if void.seq not in corrected}
    return [Verdict.STILL_VOID if place in still_void else verdict for place, verdict in enumerate(verdicts)]


def _check_summary(event: Event, stored: Stored) -> None:
    if event.kind is Kind.SUMMARY and (stored.compacted_before or stored.earliest < event.time):
        raise UserError(
            f"the export has a summary of {entity_name(*event[:2])} up to {format_time(event.time)}, "
            "and the database has its own history of that time; the two can't be joined"
        )


def _superseded(rows: list[FileRow], stored: Stored, clashes: list[Clash]) -> list[StoredRow]:
    """Return the imported rows that clash, and the rows that the file lacks of its earlier versions.

    An import is an earlier version of the file if the file repeats or contradicts one of its rows.
    """
    inside = stored.inside()
    repeated = {batch for row in inside if row in stored.repeated for batch in row.batches}
    versions = (repeated | {batch for clash in clashes for batch in clash.stored.batches}) - {None}
    # With `between_rows`, every file has one row long before its intervals. That row is not the file's start.
    first = min((event.time for event, _ in rows if event.end is not None), default=stored.first)
    if sum(event.time < first for event, _ in rows) > 1:
        first = stored.first
    found = [
        row
        for row in inside
        if versions.intersection(row.batches) and row not in stored.repeated and row.time >= first
    ]
    if stored.imports_confirm:
        found += (row for row in _moved_at_edges(rows, stored) if row.batch and row.batch in repeated)
    # Such a row of another file agrees with this file about the time between the intervals, so it stays.
    betweens = {event.between for event, _ in rows if event.between}
    found = [row for row in found if row.event.end is not None or row.event.state not in betweens]
    found += (clash.stored for clash in clashes if clash.stored.batch and stored.is_replaceable(clash.stored))
    return list(dict.fromkeys(found))


def _moved_at_edges(rows: list[FileRow], stored: Stored) -> Iterator[StoredRow]:
    """Yield the old version of the file's first or last row, if an edit has moved that row inwards.

    The old version is then outside the file's range, so no other check finds it.
    """
    ordered = sorted(rows, key=lambda row: row[0].time)
    for side, (event, is_new) in enumerate(ordered[:1] + ordered[-1:]):
        neighbour = stored.neighbours((POINTS, event.mes))[side]
        if (
            is_new
            and neighbour
            and neighbour.time == stored.reach((POINTS, event.mes), neighbour.batch)[side]
            and copy_key(neighbour.event._replace(time=event.time)) == copy_key(event)
        ):
            yield neighbour
