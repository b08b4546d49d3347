"""Finds a length that is split over two columns, such as 1 under `Hours` and 10 under `Minutes`."""

from collections.abc import Callable
from decimal import Decimal
from itertools import permutations

from e10agent.files.cells import as_number, is_blank, keyword_cell
from e10agent.files.columns import hints
from e10agent.files.columns.sample import Column, Sample
from e10agent.mapping.keywords import spaced
from e10agent.times import HOUR, MINUTE


def choose_split_length(sample: Sample, assume: Callable[[str], None]) -> None:
    """If the length is split, also replace the hours in the sample with the sum of both columns."""
    if sample.lacks("duration_minutes") and (length := sample.recognised("duration")):
        taken = sample.roles.taken
        found = [one for one in sample.columns if one.index not in taken and hints.unit_in(one.title)]
        for left, right in (pair for other in found for pair in permutations((length, other))):
            if _are_headed_alike(left, right) and _are_parts(sample, left, right, assume):
                sample.give("duration", left)
                sample.give("duration_minutes", right)
                assume(f"a row lasts the hours in {left.title!r} plus the minutes in {right.title!r}")
                break
    if (hours := sample.at("duration")) and (minutes := sample.at("duration_minutes")):
        sums: list[object] = list(map(_length_text, hours.cells, minutes.cells))
        sample.columns[hours.index] = Column(hours.index, hours.title, sums, sample.profile)


def _are_headed_alike(hours: Column, minutes: Column) -> bool:
    if (hints.unit_in(hours.title), hints.unit_in(minutes.title)) != (HOUR, MINUTE):
        return False
    first, second = (
        [word for word in spaced(column.title).split() if not hints.is_unit(word)]
        for column in (hours, minutes)
    )
    return second in (first, [])


def _are_parts(sample: Sample, hours: Column, minutes: Column, assume: Callable[[str], None]) -> bool:
    """Whether the columns hold whole hours and minutes below 60, and not the same length in two units."""
    rows = [
        (_number(one), _number(other))
        for one, other, cells in zip(hours.cells, minutes.cells, sample.rows, strict=True)
        if not any(map(hints.is_total, cells[:2]))
    ]
    if not all(whole >= 0 and whole % 1 == 0 and 0 <= rest < 60 for whole, rest in rows):
        return False
    is_rounded = all(whole == (rest >= 30) for whole, rest in rows if rest != 30 or whole > 1)
    is_rounded |= all(whole == (rest > 0) for whole, rest in rows)
    if is_rounded and any(whole for whole, _ in rows):
        assume(
            f"{hours.title!r} may be only a rounded form of {minutes.title!r}, so the two were not added; "
            f"to add them, set `fields: {{duration: {hours.title!r}, duration_minutes: {minutes.title!r}}}`"
        )
        return False
    return True


def _number(cell: object) -> Decimal:
    """Return the cell's number, 0 if the cell is empty, or -1 if it is not a number."""
    number = Decimal(0) if is_blank(cell) else as_number(str(keyword_cell(cell)).replace(",", "."))
    return Decimal(-1) if number is None else number


def _length_text(hours: object, minutes: object) -> str:
    if is_blank(hours) and is_blank(minutes):
        return ""
    whole, rest = _number(hours), _number(minutes)
    return f"{whole}h {rest}m" if whole or rest else "0"
