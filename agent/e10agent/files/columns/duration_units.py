"""Finds or guesses the unit of a duration whose header gives none."""

from statistics import median

from e10agent.files.ambiguities import Doubt
from e10agent.files.columns import hints
from e10agent.files.columns.sample import Column, Holds, Sample
from e10agent.times import HOUR


def units_beside(sample: Sample, length: Column) -> set[int | None]:
    """Return the units in the column to the right of `length`, if that column holds only units."""
    values = [value for column in sample.columns[length.index + 1 :][:1] for value in column.values]
    return set(map(hints.unit_in, values)) if all(map(hints.is_unit, values)) else set()


def missing_unit(length: Column) -> Doubt:
    numbers = [count / HOUR for count in length.lengths(HOUR) if count]
    typical = median(numbers or [0])
    if length.holds is Holds.NUMBERS:
        problem = "has no unit"
        guess = "s" if typical > 600 else "h" if typical < 10 and any(n % 1 for n in numbers) else "min"
    else:
        problem, guess = "is h:mm or m:ss", "h"
    return Doubt(
        f"the column {length.title!r} {problem}. Put a unit in its header, as in `Duration (min)`, "
        "or set `duration_unit` in a profile",
        {"duration_unit": guess},
        f"{length.title!r} {problem}; `duration_unit: {guess}` is a guess, and all downtime depends on it",
    )
