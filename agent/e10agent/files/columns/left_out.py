"""Warnings about what a list of stops contains that is not read, but could change its figures."""

from collections import Counter
from collections.abc import Iterator
from statistics import median

from e10agent.files.cells import as_number
from e10agent.files.columns import hints
from e10agent.files.columns.sample import Column, Holds, Sample, share
from e10agent.files.columns.tickets import TICKET, is_withdrawn
from e10agent.files.spans import agrees
from e10agent.mapping.drafts.state_words import FAULT, PLANNED, UNPLANNED
from e10agent.mapping.keywords import Words
from e10agent.text import counted
from e10agent.times import DAY, MINUTE

_LONG_STOP_DAYS = 3
_COUNT_WORDS = Words(
    "count number num no_of qty frequen* occurrences times stops failures breakdowns anzahl nombre_de "
    "cantidad quantidade qtd* numero liczba колич* 次数 次數 回数 件数 건수 횟수"
)


def left_out(sample: Sample, *, has_only_dates: bool) -> Iterator[str]:
    length, end = sample.at("duration"), sample.at("end")
    if length and not end and (others := _titles(list(_other_lengths(sample, length)))):
        yield (
            f"the downtime is read only from {length.title!r}, so any downtime in {others} is missing. "
            "To read another column, set `fields: {duration: NAME}`"
        )
    if length and not end and (days := _typical_days(sample, length)) > _LONG_STOP_DAYS:
        yield (
            f"according to {length.title!r}, a typical stop lasts {days:,.0f} days. If this column is not "
            "downtime (for example, hours run), set `fields: {duration: off}` or name another column"
        )
    for column in sample.columns:
        asks = UNPLANNED.occur_in(column.title) or FAULT.are_all_of(column.title)
        if asks and column.is_ticked and not (_has_planned_column(sample) or sample.at("failure_mark")):
            yield f"rows with no mark under {column.title!r} count as failures too"
    for column in sample.free(Holds.TEXT, Holds.NUMBERS):
        if _counts_failures(column):
            yield f"a row counts as one failure, whatever {column.title!r} says, so MTBF may be too high"
        elif denials := _values_for_no_stop(column):
            yield (
                f"rows whose {column.title!r} is {', '.join(repr(value[:40]) for value in denials[:5])} "
                "count as failures too. To leave them out, edit the draft that `inspect` prints: make this "
                'column the `state`, and under `states` map these values to ignore and "*" to UDT'
            )
    if has_only_dates and (repeats := _repeats(sample)):
        yield f"{repeats} an earlier row. Each row counts as a separate stop, so delete any duplicates"


def _typical_days(sample: Sample, length: Column) -> float:
    return median([one for one in length.lengths(sample.roles.duration_unit) if one] or [0]) / DAY


def _has_planned_column(sample: Sample) -> bool:
    state = sample.at("state")
    return state is not None and not UNPLANNED.occur_in(state.title)


def _other_lengths(sample: Sample, length: Column) -> Iterator[Column]:
    """Yield the other columns of downtime, except those that repeat `length` in another unit."""
    unit, min_likeness = sample.roles.duration_unit, min(hints.length_likeness(length.title), hints.DOWNTIME)
    for column in sample.free(Holds.NUMBERS, Holds.LENGTHS, Holds.TIMES_OF_DAY):
        title = UNPLANNED.removed_from(column.title)
        likeness = hints.length_likeness(
            PLANNED.removed_from(title) if PLANNED.occur_in(title) else column.title
        )
        if likeness and likeness >= min_likeness:
            own_unit = hints.unit_in(column.title) or unit
            rows = zip(column.lengths(own_unit), length.lengths(unit), strict=True)
            coarser = max(unit or MINUTE, own_unit or MINUTE)
            if share([not agrees(own, taken or 0, coarser) for own, taken in rows if own]) > 0.1:
                yield column


def _counts_failures(column: Column) -> bool:
    numbers = [as_number(value) or 0 for value in column.values]
    is_of_stops = hints.speaks_of_stops(column.title) or _COUNT_WORDS.are_all_of(column.title)
    # Numbers that never repeat are ticket numbers, and not counts.
    are_counts = all(number % 1 == 0 for number in numbers) and 1 < max(numbers, default=0) < 100
    is_serial = len(numbers) == column.values.total() > 5
    return is_of_stops and _COUNT_WORDS.occur_in(column.title) and are_counts and not is_serial


def _values_for_no_stop(column: Column) -> list[str]:
    """Return the values that say that a row was not a stop, such as `No` under `Machine stopped`."""
    if not column.repeats:
        return []
    if hints.STATE.occur_in(column.title):
        return list(filter(is_withdrawn, column.values))
    is_question = (
        column.holds is Holds.TEXT or hints.MACHINE.occur_in(column.title) or FAULT.are_all_of(column.title)
    )
    if is_question and hints.speaks_of_stops(column.title) and hints.are_answers(column.values):
        return list(filter(hints.NO.are_all_of, column.values))
    return []


def _repeats(sample: Sample) -> str:
    """Describe the duplicate rows in a table with only dates. With times, a duplicate would count once."""
    if not sample.at("duration"):
        return ""
    taken = [column for column in sample.columns if column.index in sample.roles.taken]
    tickets = [
        column
        for column in sample.free(Holds.TEXT, Holds.NUMBERS)
        if TICKET.are_all_of(hints.IDENTIFIER.removed_from(column.title))
        and 2 * len(column.values) > len(sample.rows)
    ]
    compared = [*taken, *tickets] if tickets else sample.columns
    rows = Counter(zip(*(map(str, column.cells) for column in compared), strict=True))
    if not (count := rows.total() - len(rows)):
        return ""
    what = f"the {_titles(tickets)}, date and length" if tickets else "every cell"
    return f"{counted(count, 'row')} of the first {len(sample.rows):,} may repeat {what} of"


def _titles(columns: list[Column]) -> str:
    return ", ".join(repr(column.title[:40]) for column in columns[:6])
