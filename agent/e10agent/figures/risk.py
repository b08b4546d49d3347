"""F-RPN, a risk priority number that ranks an entity among its peers.

Tools are ranked within their group, modules among all modules of the group, and reasons within one entity.
Each member gets three scores from 1 to 10: severity (downtime), occurrence (failures) and detection (failures
per productive time). The range from 0 to the group's worst value is cut into ten bands, and the score is the
band. F-RPN is the product of the scores.

For example, the worst tool has 20 h of downtime and 10 failures, and another has 12 h and 4 failures. The
other tool scores 6 for severity and 4 for occurrence.

Some member always scores highest. So reports also test for an excess: significantly more failures or downtime
than the peers have. The peers always come from the whole history, so choosing one tool changes no score.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np

from e10agent.e10 import totals as t
from e10agent.e10.events import EntityKey
from e10agent.e10.ledger import Period
from e10agent.e10.sums import Column
from e10agent.figures.declarations import Family, Figure
from e10agent.figures.entity_periods import Rows, cuts
from e10agent.history.history import History
from e10agent.stats.excess import Amount, in_bursts, is_excess
from e10agent.times import SECOND

Name = TypeVar("Name")

SMALLEST_GROUP = 3
BANDS = 10
HIGH_SCORE = 8
HIGH_PRODUCT = 100

# A numerator and a denominator. With whole numbers, rounding cannot move a value across the edge of a band.
_Quotient = tuple[int, int]


class FailureRecord(NamedTuple):
    downtime: int
    failures: int
    productive_time: int


class Risk(NamedTuple):
    severity: int
    occurrence: int
    detection: int

    @property
    def product(self) -> int:
        return self.severity * self.occurrence * self.detection

    @property
    def is_high(self) -> bool:
        return max(self) >= HIGH_SCORE or self.product >= HIGH_PRODUCT


def score_group(records: Mapping[Name, FailureRecord], *, from_minimum: bool = False) -> dict[Name, Risk]:
    """Each member's scores relative to the others. Empty if the group is too small to rank."""
    if len(records) < SMALLEST_GROUP:
        return {}
    members = records.values()
    columns = (
        [(member.downtime, 1) for member in members],
        [(member.failures, 1) for member in members],
        [(member.failures, member.productive_time) if member.failures else (0, 1) for member in members],
    )
    return dict(zip(records, map(Risk, *(_scores(column, from_minimum) for column in columns)), strict=True))


def _scores(values: Sequence[_Quotient], from_minimum: bool) -> list[int]:
    """A band includes its upper edge. Failures with no productive time score 10, and do not set the scale."""
    finite = [value for value in values if value[1]] or [(0, 1)]
    high, high_per = max(finite, key=_size)
    low, low_per = min(finite, key=_size) if from_minimum else (0, 1)
    span = high * low_per - low * high_per

    def score(amount: int, per: int) -> int:
        if not per:
            return BANDS
        above = BANDS * (amount * low_per - low * per) * high_per
        return min(max(-(-above // (span * per)), 1), BANDS) if span else 1

    return [score(*value) for value in values]


def _size(value: _Quotient) -> float:
    return value[0] / value[1]


# A group's name, and True for its modules or False for its tools.
_Peers = tuple[str, bool]
_Records = dict[EntityKey, FailureRecord | None]

_FIGURES: dict[str, tuple[str, Callable[[Risk], int]]] = {
    "frpn": ("F-RPN, 1 to 1000: the product of three scores, relative to the group.", lambda r: r.product),
    "frpn_severity": ("Unscheduled downtime, scored 1 to 10 within the group.", lambda r: r.severity),
    "frpn_occurrence": ("Failures, scored 1 to 10 within the group.", lambda r: r.occurrence),
    "frpn_detection": (
        "Failures per productive time, scored 1 to 10 within the group.",
        lambda r: r.detection,
    ),
    "frpn_high_risk": ("1 if a score is 8 or more, or F-RPN is 100 or more.", lambda r: int(r.is_high)),
}
REASON_SCORES = tuple(_FIGURES)


class _Group(NamedTuple):
    """The members that are ranked together over one period."""

    period: Period
    records: dict[EntityKey, FailureRecord]
    risks: dict[EntityKey, Risk]


def _groups(rows: Rows) -> list[_Group]:
    """Return each row's group. The peers come from the whole history, even if they are not in `rows`."""
    history = rows.history
    live = any(row.window for row in rows.rows)
    members: dict[_Peers, list[EntityKey]] = defaultdict(list)
    for key in history.entities(live=live):
        members[_peers_of(history, key)].append(key)
    # The window `all` starts at another time for each entity, so give them one common start.
    periods = [row.period._replace(start=0) if row.window == "all" else row.period for row in rows.rows]
    records: dict[Period, _Records] = defaultdict(dict)
    columns = np.column_stack(
        [rows.known, rows.unscheduled * SECOND, rows.failures, rows.productive * SECOND]
    )
    for row, period, (known, *sums) in zip(rows.rows, periods, map(np.ndarray.tolist, columns), strict=True):
        records[period][row.key] = FailureRecord(*map(round, sums)) if known or any(sums) else None

    groups: dict[tuple[_Peers, Period], _Group] = {}
    of_rows = []
    for row, period in zip(rows.rows, periods, strict=True):
        peers = _peers_of(history, row.key)
        if (peers, period) not in groups:
            found = {key: _record(history, key, period, records[period]) for key in members[peers]}
            seen = {key: record for key, record in found.items() if record}
            risks = score_group(seen, from_minimum=rows.config.risk.bands_from == "minimum")
            groups[peers, period] = _Group(period, seen, risks)
        of_rows.append(groups[peers, period])
    return of_rows


def _risks(rows: Rows) -> list[Risk | None]:
    return [group.risks.get(row.key) for row, group in zip(rows.rows, rows.shared(_groups), strict=True)]


class _Ranking(NamedTuple):
    rank: int
    ranked: int
    excess_failures: bool
    excess_downtime: bool


def _rankings(rows: Rows) -> list[_Ranking | None]:
    groups = rows.shared(_groups)
    distinct = {id(group): group for group in groups}
    found = {identity: _rankings_in(rows.history, group) for identity, group in distinct.items()}
    return [found[id(group)].get(row.key) for row, group in zip(rows.rows, groups, strict=True)]


def _rankings_in(history: History, group: _Group) -> dict[EntityKey, _Ranking]:
    amounts = {key: _amounts(history, key, group.period, group.records[key]) for key in group.risks}
    wholes = [reduce(Amount.plus, column) for column in zip(*amounts.values(), strict=True)]
    productive = sum(record.productive_time for record in group.records.values()) or 1
    products, rankings = sorted(risk.product for risk in group.risks.values()), {}
    for key, risk in group.risks.items():
        share, ranked = group.records[key].productive_time / productive, len(products)
        excesses = (is_excess(*pair, share, ranked) for pair in zip(amounts[key], wholes, strict=True))
        rankings[key] = _Ranking(ranked - bisect_right(products, risk.product) + 1, ranked, *excesses)
    return rankings


def _amounts(
    history: History, key: EntityKey, period: Period, record: FailureRecord
) -> tuple[Amount, Amount]:
    """Return the entity's failures and its downtime, in the form that the test for an excess needs."""
    count = downtime = Amount()
    for part in _parts(history, key) if record.failures else ():
        failures = history.timeline(part).failures
        span = period.span_of(failures.times)
        clock, onsets, lengths = (
            np.array(column[span.start : span.stop], dtype=np.float64)
            for column in (failures.uptime_clock, failures.times, failures.downtimes)
        )
        count = count.plus(in_bursts(clock, np.ones(len(span))))
        downtime = downtime.plus(in_bursts(clock, np.minimum(lengths, period.end - onsets)))
    # The remaining downtime belongs to a failure that began before the period, or is still going on.
    rest = max(record.downtime - downtime.total, 0)
    return count, downtime.plus(Amount(rest, rest**2))


def _peers_of(history: History, key: EntityKey) -> _Peers:
    return history.config.group_of(key[0]), bool(key[1])


def _parts(history: History, key: EntityKey) -> list[EntityKey]:
    """Return the entities whose failures count for this one: for a cluster tool, its platform and modules."""
    tool, module = key
    listed = history.config.tools.get(tool)
    return (
        [(tool, name) for name in history.modules(tool)]
        if listed and not module and listed.is_cluster
        else [key]
    )


def _record(history: History, key: EntityKey, period: Period, computed: _Records) -> FailureRecord | None:
    """Return the entity's totals, or None if nothing is known about it in the period."""
    parts = [
        computed[part] if part in computed else _own_record(history, part, period)
        for part in _parts(history, key)
    ]
    if len(parts) == 1:
        return parts[0]
    return FailureRecord(*map(sum, zip(*filter(None, parts), strict=True))) if any(parts) else None


def _own_record(history: History, key: EntityKey, period: Period) -> FailureRecord | None:
    if cuts(period, history.summarised(key)):
        return None
    timeline = history.timeline(key)
    before, after = timeline.totals(period.start), timeline.totals(period.end, period.closed)
    totals = [int(last - first) for first, last in zip(before, after, strict=True)]
    record = FailureRecord(sum(totals[t.UNSCHEDULED]), totals[t.FAILURES], totals[t.PRODUCTIVE])
    return record if any(totals[: t.FAILURES + 1]) else None


def _reason_risks(rows: Rows, index: int) -> dict[str, Any]:
    row = rows.rows[index]
    downtimes: Counter[str] = Counter()
    counts: Counter[str] = Counter()
    for part in _parts(rows.history, row.key):
        for failure in rows.history.timeline(part).failures_in(row.period):
            downtimes[failure.reason] += failure.downtime
            counts[failure.reason] += failure.start >= row.period.start
    # The reasons share one productive time, so its size changes no score.
    records = {reason: FailureRecord(downtimes[reason], counts[reason], 1) for reason in downtimes}
    risks = score_group(records, from_minimum=rows.config.risk.bands_from == "minimum")
    ranked = sorted(records, key=lambda r: (-risks[r].product if risks else 0, -downtimes[r], -counts[r], r))
    reasons = [
        {"reason": reason or None, "failures": counts[reason], "downtime_seconds": downtimes[reason] / SECOND}
        | {name: value_of(risks[reason]) if risks else None for name, (_, value_of) in _FIGURES.items()}
        for reason in ranked
    ]
    return {"reason_risks": reasons}


def _figure(name: str, help_text: str, value_of: Callable[[Risk], int]) -> Figure[Rows]:
    def column(rows: Rows) -> Column:
        return np.array(
            [value_of(risk) if risk else np.nan for risk in rows.shared(_risks)], dtype=np.float64
        )

    return Figure(name, "risk", "", help_text, column, whole=True)


def _ranking_figure(field: str, help_text: str) -> Figure[Rows]:
    def column(rows: Rows) -> Column:
        return np.array([one and getattr(one, field) for one in rows.shared(_rankings)], dtype=np.float64)

    return Figure(f"frpn_{field}", "risk", "", help_text, column, "report", whole=True)


FAMILY = Family(
    [
        *(_figure(name, *declaration) for name, declaration in _FIGURES.items()),
        _ranking_figure(
            "rank", "The rank in the group by F-RPN, where 1 is the highest. Equal values share a rank."
        ),
        _ranking_figure("ranked", "How many members of the group have a rank."),
        _ranking_figure(
            "excess_failures", "1 if the entity has significantly more failures than its peers, otherwise 0."
        ),
        _ranking_figure(
            "excess_downtime", "1 if the entity has significantly more downtime than its peers, otherwise 0."
        ),
    ],
    entity_fields=_reason_risks,
)
