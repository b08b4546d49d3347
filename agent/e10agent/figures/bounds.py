"""Confidence bounds on each entity's means, and on those of groups of identical tools."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Any, Literal, NamedTuple

import numpy as np

from e10agent.e10.sums import Column, ratio
from e10agent.figures.declarations import Family, Figure, Sample, Series
from e10agent.figures.entity_periods import Rows
from e10agent.stats.bounds import failure_censored_lower_bound, lower_bound, upper_bound

Bound = Callable[[Column, Column, float], Column]


class Mean(NamedTuple):
    stem: str
    unit: str
    label: str
    # Gives the mean's numerator (time or cycles) and its denominator (failures).
    sums: Callable[[Any], tuple[Column, Column]]


MTBF = Mean("mtbf_productive", "seconds", "MTBFp", attrgetter("productive", "productive_failures"))
_OTHER_MEANS = (
    Mean(
        "equipment_mtbf_productive",
        "seconds",
        "E-MTBFp",
        attrgetter("productive", "equipment_productive_failures"),
    ),
    Mean("mcbf", "cycles", "MCBF", attrgetter("cycles", "failures")),
    Mean("equipment_mcbf", "cycles", "E-MCBF", attrgetter("cycles", "equipment_failures")),
)
_POOLED_COUNTS = ("failures", "productive_failures")
POOLED_FIGURES = (
    *_POOLED_COUNTS,
    "productive_seconds",
    *(f"{m.stem}{side}_{m.unit}" for m in (MTBF, *_OTHER_MEANS) for side in ("", "_lower", "_upper")),
)
_BOUNDS: dict[str, tuple[Bound, str, str]] = {
    "lower": (lower_bound, "7.6.1", "One-sided lower confidence bound on {}."),
    "upper": (upper_bound, "7.6.2", "One-sided upper confidence bound on {}."),
    "failure_censored_lower": (
        failure_censored_lower_bound,
        "A1-1.8",
        "The lower bound on {} for a test that was planned to stop at its last failure.",
    ),
}


def _figure(mean: Mean, side: str, scope: Literal["period", "report"] = "report") -> Figure[Rows]:
    bound, clause, text = _BOUNDS[side]

    def formula(rows: Rows) -> Column:
        return bound(*mean.sums(rows), rows.config.confidence)

    return Figure(
        f"{mean.stem}_{side}_{mean.unit}", "bounds", clause, text.format(mean.label), formula, scope
    )


class Pools(NamedTuple):
    """A pool adds up the tools of one group, or their modules that have the same name, over one period."""

    # Group, module and window.
    keys: list[tuple[str, str, str]]
    members: list[list[int]]
    columns: dict[str, Column]


def _pools(rows: Rows) -> Pools:
    found = defaultdict(list)
    for index, row in enumerate(rows.rows):
        if group := rows.config.group_of(row.tool):
            found[group, row.module, row.window].append(index)
    keys = sorted(found)
    members = [found[key] for key in keys]
    sums = rows.pooled(members)
    columns = {name: getattr(sums, name) for name in _POOLED_COUNTS} | {"productive_seconds": sums.productive}
    for stem, unit, _, sums_of in (MTBF, *_OTHER_MEANS):
        exposure, failures = sums_of(sums)
        undefined = (exposure == 0) & (unit == "cycles")
        columns[f"{stem}_{unit}"] = np.where(undefined, np.nan, ratio(exposure, failures))
        for side in ("lower", "upper"):
            columns[f"{stem}_{side}_{unit}"] = _BOUNDS[side][0](exposure, failures, rows.config.confidence)
    return Pools(keys, members, columns)


def _pooled_series(name: str, text: str) -> Series:
    def samples(rows: Rows) -> Iterator[Sample]:
        pools = rows.shared(_pools)
        for (group, module, window), value in zip(pools.keys, pools.columns[name].tolist(), strict=True):
            yield Sample(None, {"group": group, "module": module, "window": window}, value)

    return Series(f"group_{name}", "bounds", text, samples, windowed=True)


def _groups(rows: Rows) -> dict[str, Any]:
    pools, groups = rows.shared(_pools), []
    for place, ((group, module, _), members) in enumerate(zip(pools.keys, pools.members, strict=True)):
        pool: dict[str, Any] = {"group": group, "module": module or None}
        pool["tools"] = [rows.rows[member].tool for member in members]
        for name, column in pools.columns.items():
            value = column[place].item()
            pool[name] = None if np.isnan(value) else int(value) if name in _POOLED_COUNTS else value
        groups.append(pool)
    return {"groups": groups}


FAMILY = Family(
    figures=(
        _figure(MTBF, "lower", "period"),
        _figure(MTBF, "upper", "period"),
        _figure(MTBF, "failure_censored_lower"),
        *(_figure(mean, side) for mean in _OTHER_MEANS for side in _BOUNDS),
    ),
    series=(
        _pooled_series("mtbf_productive_seconds", "MTBFp of a group's tools taken together."),
        _pooled_series(
            "mtbf_productive_lower_seconds", "One-sided lower confidence bound on a group's MTBFp."
        ),
        _pooled_series(
            "mtbf_productive_upper_seconds", "One-sided upper confidence bound on a group's MTBFp."
        ),
    ),
    report_fields=_groups,
)
