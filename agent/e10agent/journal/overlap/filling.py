"""For `import --fill`: cuts a file's rows down to the gaps in which the database knows no state.

The stored history must stay exactly as it is outside the gaps. So each gap may need two further events: one
at its start with the state that the file has then, and one at its end that returns to the stored state.

For example, the agent was down from 10:00 to 12:00, and the tool was productive before and after. The file
has:

    09:00  productive
    11:00  down
    13:00  productive

The result is "10:00 productive" for the start of the gap, and the file's row "11:00 down". The stored state
of 12:00 ends the failure. If no row is stored at 12:00, because contact was simply regained, one is added.

Events that are made for the edge of a gap have no counts and no id, so nothing is counted twice.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

from e10agent.e10.events import Event, Kind, is_sent
from e10agent.e10.states import UNKNOWN
from e10agent.journal.overlap.clashes import Clashes
from e10agent.journal.overlap.instants import has_order
from e10agent.journal.overlap.stored import INTERVALS, POINTS, FileRow, Stored, complement, end_of


def filled(stored: Stored, file_rows: Sequence[FileRow]) -> Iterator[tuple[Event, bool]]:
    """Yield the events to store. `file_rows` has all of the file's rows of the entity.

    Each event comes with True if it is a row of the file, or False if it was made for the edge of a gap.
    """
    clashes = Clashes(stored)
    for mes in {event.mes for event, _ in file_rows}:
        rows = _placed(clashes, [row for row in file_rows if row[0].mes == mes])
        rows.sort(key=lambda row: row[0].time)
        yield from ((event, True) for event, is_new in rows if is_new and _is_timeless(event))
        rows = [row for row in rows if not _is_timeless(row[0])]
        if rows:
            yield from _in_gaps(stored, clashes, mes, rows)


def _is_timeless(event: Event) -> bool:
    return event.kind in (Kind.SUMMARY, Kind.BASELINE)


def _placed(clashes: Clashes, file_rows: Sequence[FileRow]) -> list[FileRow]:
    """Mark a new row as not new if the file has it before a stored row of the same instant.

    Storing it would put it after that row, which would change the known state.
    """
    rows: list[FileRow] = []
    stored_at: dict[int, int] = {}
    for written, is_new in reversed(file_rows):
        event, is_new = _aligned(clashes, written, is_new)
        if has_order(event):
            if written.time in stored_at:
                event, is_new = event._replace(time=min(event.time, stored_at[written.time])), False
            if not is_new and event.time <= written.time:
                stored_at[written.time] = event.time
        rows.append((event, is_new))
    return rows[::-1]


def _aligned(clashes: Clashes, event: Event, is_new: bool) -> FileRow:
    """Give a row the time of a stored row that has the same state and differs only by rounding.

    Otherwise the same change of state would be stored twice at the edge of a gap.
    """
    if is_new and is_sent(event) and event.state and event.end is None:
        for other in clashes.same_instant((POINTS, event.mes), event):
            if other.event.state is event.state:
                return event._replace(time=other.time), False
    return event, is_new and not clashes.of_id(event)


def _in_gaps(
    stored: Stored, clashes: Clashes, mes: bool, rows: Sequence[FileRow]
) -> Iterator[tuple[Event, bool]]:
    in_force, passed = _InForce(), 0
    times = [event.time for event, _ in rows]
    stated = {row.time for name in (POINTS, INTERVALS) for row in stored.rows((name, mes))}
    for start, end in _gaps(stored, mes):
        first, begun, last = bisect_left(times, start), bisect_right(times, start), bisect_left(times, end)
        in_force.apply(rows[passed:begun])
        kept: list[tuple[Event, bool]] = []
        is_last_contact = start == stored.last_contact.get(mes)
        if stored.first <= start < stored.end - 1 and (is_last_contact or not stored.span_at(mes, start)):
            starts_anew = any(is_new and event.state for event, is_new in rows[first:begun])
            continuing = (event for event in in_force.at(start) if not (starts_anew and event.time == start))
            kept += ((_uncounted(event)._replace(time=start), False) for event in continuing)
        in_force.apply(rows[begun:last])
        passed = last
        for event, is_new in rows[first:last]:
            if is_new and not (event.end is None and clashes.of_state(event)):
                event = _uncounted(event) if clashes.of_counts(event) else event
                kept += [(event, True)] * (event.says_something or event.kind is not Kind.STATE)
        for event, is_row in kept:
            if event.end is not None and event.end > end:
                event = _uncounted(event)._replace(end=end)
            # A loss of contact applies after the states of its instant, so the state must come 1 µs later.
            is_at_loss = event.time == start and (is_last_contact or start in stored.losses)
            yield event._replace(time=start + 1) if is_at_loss else event, is_row
        if kept and (resumed := stored.span_at(mes, end)):
            edge = Event(*kept[0][0][:2], end, mes=mes)
            yield from ((edge._replace(kind=Kind.RELEASE, key=key), False) for key in in_force.holds)
            if end not in stated:
                yield edge._replace(state=resumed.state, substate=resumed.substate), False


def _gaps(stored: Stored, mes: bool) -> Iterator[tuple[int, int]]:
    """Yield the gaps that overlap the file. Each loss of contact and each voided range starts a new gap."""
    cuts = sorted({*stored.losses, *(void.start for void in stored.voids)})
    for start, end in complement(stored.known(mes)):
        within = cuts[bisect_right(cuts, start) : bisect_left(cuts, end)]
        for gap in pairwise((start, *within, end)):
            if gap[0] < stored.end and gap[1] > max(stored.first, gap[0] + 1):
                yield gap


def _uncounted(event: Event) -> Event:
    return event.without_counts()._replace(id="")


class _InForce:
    """Follows the file's rows in order of time, and tells which of them are in force."""

    def __init__(self) -> None:
        self.holds: dict[str, Event] = {}
        self._plain: Event | None = None
        self._intervals: list[Event] = []

    def apply(self, rows: Sequence[FileRow]) -> None:
        for event, _ in rows:
            self._apply(event)

    def _apply(self, event: Event) -> None:
        self._close(event.time)
        if event.kind is Kind.HOLD:
            self.holds[event.key] = event
        elif event.kind in (Kind.LOST, Kind.VOIDED):
            self._plain = None
        elif event.kind is Kind.RELEASE:
            self.holds.pop(event.key, None)
        if event.state and event.kind in (Kind.STATE, Kind.RELEASE):
            if event.end is None:
                self._plain = event._replace(kind=Kind.STATE, key="")
            else:
                self._intervals.append(event)

    def at(self, time: int) -> list[Event]:
        """Return the rows in force, strongest first, so that no weaker state shows for an instant."""
        self._close(time)
        plain = [self._plain] if self._plain and self._plain.state is not UNKNOWN else []
        return [*self._intervals, *self.holds.values(), *plain]

    def _close(self, time: int) -> None:
        for event in sorted(self._intervals, key=end_of):
            if end_of(event) <= time:
                self._intervals.remove(event)
                self._plain = Event(*event[:2], time, event.between or UNKNOWN, mes=event.mes)
