"""Process capability of each measurement that has limits."""

from collections.abc import Iterator
from typing import Any

from e10agent.e10.events import EntityKey
from e10agent.e10.ledger import Period
from e10agent.figures.declarations import Family, Sample, Series
from e10agent.figures.entity_periods import Rows
from e10agent.history.history import History
from e10agent.stats.capability import GRADE_NAMES, Capability, Measured, Moments, capability


def measured(history: History, key: EntityKey, period: Period | None) -> dict[str, Measured]:
    """Return each measurement's capability, in the order of the config. A period of None means all time."""
    found = {}
    for name, limits in history.settings(key[0]).spec_limits.items():
        if moments := history.samples.moments(key, name, period):
            found[name] = Measured(moments, capability(moments, limits.lower, limits.upper))
    return found


_HELP = {
    "cp": "Cp: the width between the spec limits, divided by six standard deviations. "
    "With only one limit, Cp equals Cpk.",
    "cpk": "Cpk: the distance from the mean to the nearer spec limit, divided by three standard deviations.",
    "grade": "The grade of Cp, from 0 (very sufficient) to 4 (very poor). It ignores centring.",
    "yield_ratio": "The share within the spec limits, assuming a normal distribution.",
    "samples": "The number of samples that the capability figures use.",
}


def _figures(moments: Moments, found: Capability | None) -> dict[str, Any]:
    if found is None:
        return dict.fromkeys([*_HELP, "grade_name", "capable", "off_centre"]) | {"samples": moments.samples}
    grade = found.grade
    return {
        "cp": found.cp,
        "cpk": found.cpk,
        "grade": grade,
        "yield_ratio": found.yield_ratio,
        "samples": moments.samples,
        "grade_name": GRADE_NAMES[grade],
        "capable": found.is_capable,
        "off_centre": found.is_off_centre,
    }


def _of_rows(rows: Rows) -> list[dict[str, dict[str, Any]]]:
    """Each row's figures, by measurement."""
    found = (
        measured(rows.history, row.key, None if row.window == "all" else row.period) for row in rows.rows
    )
    return [{name: _figures(*one) for name, one in by_name.items()} for by_name in found]


def _series(name: str) -> Series:
    def samples(rows: Rows) -> Iterator[Sample]:
        for index, by_name in enumerate(rows.shared(_of_rows)):
            for measurement, figures in by_name.items():
                if figures[name] is not None:
                    yield Sample(index, {"measurement": measurement}, figures[name])

    return Series(f"capability_{name}", "capability", _HELP[name], samples, windowed=True)


FAMILY = Family(
    series=[*map(_series, _HELP)],
    entity_fields=lambda rows, index: {"capability": rows.shared(_of_rows)[index]},
)
