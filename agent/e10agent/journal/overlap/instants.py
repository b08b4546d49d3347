"""Finds the instants in which storing only a file's new rows would put them in the wrong order.

Rows of one instant apply in their order of arrival, and a new row always arrives after the stored ones.
Suppose that the database has "10:00 productive", and the file has "10:00 down" and then "10:00 productive".
Adding only the new row would leave the tool down. So the whole instant must be stored again, in the file's
order.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from e10agent.e10.events import Event, Kind, is_sent
from e10agent.e10.identity import copy_key
from e10agent.journal.overlap.stored import FileRow, Stored, StoredRow


class Reordered(NamedTuple):
    # The indexes of the file's rows in this instant, and the stored rows that the file repeats.
    filed: list[int]
    stored: list[StoredRow]
    # The file only inserts rows among imported ones, so it may replace them without `--replace`.
    is_insertion: bool


def reordered(file_rows: Sequence[FileRow], stored: Stored) -> Iterator[Reordered]:
    instants: dict[tuple[int, bool], list[int]] = defaultdict(list)
    for index, (event, _) in enumerate(file_rows):
        if has_order(event) and stored.at(event.time):
            instants[event.time, event.mes].append(index)
    for (time, mes), indexes in instants.items():
        repeated = (row for row in stored.at(time) if row in stored.repeated)
        rows = [row for row in repeated if row.event.mes == mes and has_order(row.event)]
        if not rows or len(rows) == len(indexes) == 1:
            continue
        had, wanted = [copy_key(row.event) for row in rows], [copy_key(file_rows[n][0]) for n in indexes]
        new = [one for one, n in zip(wanted, indexes, strict=True) if file_rows[n][1]]
        if _effect(had + new) == _effect(wanted):
            continue
        # With no new row, a difference is no edit if a remap made it, or if the file has only a part of the
        # instant because it starts or stops there.
        is_remapped = not set(had) <= set(wanted)
        starts_within = time == stored.first and had[-len(wanted) :] == wanted
        stops_within = time == stored.end - 1 and had[: len(wanted)] == wanted
        if not new and (is_remapped or starts_within or stops_within):
            continue
        are_plain = all(row.batch and row not in stored.voided for row in rows)
        yield Reordered(indexes, rows, are_plain and _is_within(had, wanted))


def has_order(event: Event) -> bool:
    """Whether it matters where this event stands among the others of its instant."""
    is_point = event.kind is Kind.STATE and event.end is None and is_sent(event)
    return is_point and bool(
        event.state or event.cause or (event.cycle_count, event.reject_count) != (None, None)
    )


def _effect(rows: Sequence[int]) -> tuple[list[tuple[int, int]], int]:
    """Return what decides the effect of an instant's rows: the row before each first copy, and
    the last row."""
    before: dict[int, int] = {}
    for earlier, row in pairwise((0, *rows)):
        before.setdefault(row, earlier)
    return list(before.items()), rows[-1]


def _is_within(some: Iterable[int], others: Iterable[int]) -> bool:
    """Whether all of `some` occur in `others`, in the same order."""
    rest = iter(others)
    return all(one in rest for one in some)
