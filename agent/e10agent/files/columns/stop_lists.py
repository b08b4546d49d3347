"""Decides whether a table is a list of stops, and which of its rows are planned stops."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice, pairwise, permutations
from math import prod
from pathlib import PurePath
from statistics import fmean

from e10agent.config.profile import IGNORE
from e10agent.e10.states import NST, SBY, SDT, UDT, State
from e10agent.files.ambiguities import Doubt
from e10agent.files.cells import is_blank
from e10agent.files.columns import hints
from e10agent.files.columns.sample import Column, Holds, Sample
from e10agent.files.columns.time_columns import agreement, has_only_dates
from e10agent.mapping.drafts.state_words import FAULT, PLANNED, UNPLANNED, planned_or_not, suggest_state
from e10agent.mapping.keywords import Words, spaced
from e10agent.text import counted, listed
from e10agent.times import DAY, MINUTE

AS_STOPS = {"row_state": str(UDT), "between_rows": "productive"}

_OPENS = Words(
    "start* begin* set raise* occur* active came kommt gekommen inicio début 发生 発生 开始 開始 발생"
)
_CLOSES = Words(
    "end ended clear* reset recover* restored resolved inactive gone geht gegangen fin fim 恢复 復旧 解除 "
    "结束 해제"
)
_NOTHING = Words("no none nil ok aucun* kein* ningun* sin sem nenhum* nessun* нет 无 無 なし 없음")
_PAUSES = Words(
    "lunch* coffee tea_break meal* operator_break shift_break meeting* training almuerzo descanso almoço "
    "refeição reunión reunião déjeuner repas réunion mittag* besprechung обед* 午休 休憩 昼休 会议 会議 휴식"
)
_INITIALS = {"p": SDT, "u": UDT, "up": UDT, "np": UDT}
_MAX_KINDS = 2000
_MAX_SHOWN = 6
_MANY_ROWS, _MAX_DOWNTIME_SHARE = 10, 0.6


def not_a_list_of_stops(sample: Sample) -> Doubt | None:
    """For a table with no states, return a doubt if it is not safe to assume that each row is a stop."""
    titles = [column.title for column in sample.columns]
    is_hinted = any(hints.speaks_of_stops(text) or hints.REASON.occur_in(text) for text in titles)
    is_hinted |= hints.speaks_of_stops(PurePath(sample.table.name).name) or bool(planned_column(sample))
    is_hinted |= any(_names_faults(column) for column in sample.columns)
    start, end, length = sample.at("time"), sample.at("end"), sample.at("duration")
    if start and end and length and hints.length_likeness(length.title) >= hints.DOWNTIME:
        stated = length.lengths(sample.roles.duration_unit)
        if any(stated) and agreement(start, end, length, sample.roles.duration_unit) < 0.5:
            problem = f"{length.title!r} is mostly not the time from {start.title!r} to {end.title!r}"
            return Doubt(
                f"{problem}. In a profile, set `fields: {{end: off}}` to use the duration, or "
                "`fields: {duration: off}` to use the end",
                {"fields": {"end": "off"}},
                f"{problem}; the length of a row is taken from {length.title!r}",
            )
    if (filled := _share_filled(sample)) > _MAX_DOWNTIME_SHARE:
        return no_state(
            sample, f"the rows last {filled:.0%} of the time that they span, so not all may be stops"
        )
    if end or length:
        if is_hinted or not any(map(hints.PRODUCTION.occur_in, titles)):
            return None
        return no_state(sample, "the rows may be runs of production, and not stops")
    for column in sample.columns:
        if failing := _flagged_value(column):
            return _flags_failures(sample, column, failing)
    if not is_hinted or (start and _is_periodic(start)):
        return no_state(sample, "nothing shows that the rows are failures", guess=False)
    return None


def no_state(sample: Sample, why: str = "", *, guess: bool = True) -> Doubt:
    return Doubt(
        f"there is no column for the state among {sample.roles.listing()}{why and f', and {why}'}. "
        "If each row is a failure and the tool was productive in between, add "
        "--row-state UDT --between-rows PRD.\n"
        "If a column has the state, name it in a profile with `fields: {state: NAME}`.\n"
        "If the columns are lamps, power or counters, see the `rules` in `e10-agent profiles stack-light`.\n"
        "In place of the two flags, you can save these lines and add --config FILE --profile mine:\n"
        "profiles:\n  mine:\n    row_state: unscheduled_downtime\n    between_rows: productive",
        AS_STOPS if guess else None,
        f"each row counts as a failure, although {why}",
    )


def starts_and_ends(sample: Sample) -> Doubt | None:
    """Notice a table with one row for a stop's start and one for its end. Each stop would count twice."""
    for column in (one for one in sample.columns if len(one.values) == 2):
        closing = [value for value in column.values if _CLOSES.occur_in(value)]
        opening = [value for value in column.values if _OPENS.occur_in(value) and value not in closing]
        if len(opening) == len(closing) == 1:
            reason = sample.at("reason")
            key = [reason.title] if reason and reason is not column else []
            pairs = {"field": column.title, "start": opening, "end": closing, "key": key}
            return Doubt(
                f"{column.title!r} says {opening[0]!r} or {closing[0]!r}, so a row seems to be the start or "
                "the end of a stop. Set `pairs` in a profile to join them",
                {"pairs": pairs, "fields": {"state": "off"}, **AS_STOPS},
                f"a failure lasts from {opening[0]!r} to {closing[0]!r}, and all other time is production",
            )
    return None


def planned_column(sample: Sample) -> Column | None:
    """Return the column in which the most rows say planned or unplanned."""
    timing = {sample.roles.fields.get(role) for role in ("tool", "module", "time", "end", "duration")}
    found = [
        column
        for column in sample.columns
        if column.index not in timing and sample.roles.header.count(column.title) == 1 and column.title
        if column.holds is Holds.TEXT or (column.holds is Holds.NUMBERS and _meaning_of_yes(column.title))
        if column.repeats or column is sample.at("reason") or hints.CATEGORY.occur_in(column.title)
    ]

    def rows_classified(column: Column) -> tuple[int, bool]:
        values = sample.all_values(column, *found)
        classified = sum(values[value] for value in _kinds_of(column, values))
        return classified, column is not sample.at("reason")

    # If both `Planned` and `Unplanned` have ticks, use `Planned`. Rows without a tick are failures anyway.
    if any(_meaning_of_yes(column.title) is SDT and column.is_ticked for column in found):
        found = [
            column for column in found if not (_meaning_of_yes(column.title) is UDT and column.is_ticked)
        ]

    best = max(found, key=rows_classified, default=None)
    return best if best and rows_classified(best)[0] else None


def planned_states(sample: Sample, column: Column, assume: Callable[[str], None]) -> dict[str, str]:
    """Return a profile's `states` for the values that say planned or unplanned."""
    values = sample.all_values(column)
    kinds = _kinds_of(column, values)
    if planned := Counter({value: values[value] for value, state in kinds.items() if state == SDT}):
        others = Counter({value: count for value, count in values.items() if value not in kinds})
        neither = f"; all other values count as unplanned: {_shown(others)}" if others else ""
        assume(
            f"rows whose {column.title!r} is {_shown(planned)} count as scheduled downtime, "
            f"not as failures{neither}"
        )
    return kinds


def have_reasons(sample: Sample, length: Column, is_meant: Callable[[object], bool]) -> bool:
    """Whether every row whose length matches `is_meant` has a reason.

    Such rows are stops that nobody measured. Without a reason, they may be days that had no stop.
    """
    if not (reason := sample.at("reason")):
        return False
    reasons = [why for cell, why in zip(length.cells, reason.cells, strict=True) if is_meant(cell)]
    return not any(is_blank(why) or _NOTHING.occur_in(str(why)) for why in reasons)


def is_zero(cell: object) -> bool:
    return cell != "" and not str(cell).strip("0.,: ")


def are_tickets(sample: Sample) -> bool:
    """Whether a row is written when something happens, and not once for each shift or hour."""
    start = sample.at("time")
    if not start or start.holds is Holds.DATES:
        return False
    clocks = [instant % DAY for instant in start.instants if instant is not None]
    return 2 * sum(clock % (30 * MINUTE) > 0 for clock in clocks) > len(clocks) and not _is_periodic(start)


def doubtful_failures(sample: Sample, is_failure: Callable[[str], bool]) -> Iterator[str]:
    """Warn of rows that count as failures, although their reason or category suggests otherwise."""
    state = sample.at("state")
    failures = [not state or is_failure(str(cell)) for cell in (state or sample.columns[0]).cells]
    for column in sample.columns:
        is_kind = column in (state, sample.at("reason")) or hints.CATEGORY.occur_in(column.title)
        if not is_kind or column.holds is not Holds.TEXT:
            continue
        values = Counter(
            str(cell).strip() for cell, fails in zip(column.cells, failures, strict=True) if fails
        )
        doubtful = [value for value, _ in values.most_common(50) if _seems_no_failure(value)]
        if doubtful:
            yield (
                f"rows whose {column.title!r} is "
                f"{', '.join(repr(one[:40]) for one in doubtful[:_MAX_SHOWN])} "
                "count as failures, though they may be maintenance or waiting. To change that, make this "
                "column the `state` in a profile, and map these values under `states`"
            )


def _seems_no_failure(value: str) -> bool:
    is_pause = _PAUSES.occur_in(value) or spaced(value) in ("break", "pause", "pausa")
    return suggest_state(value) in (SDT, SBY, NST) or (is_pause and not FAULT.occur_in(value))


def _kinds_of(column: Column, values: Counter[str]) -> dict[str, str]:
    title = column.title
    if (asks := _meaning_of_yes(title)) and hints.are_answers(values):
        other = UDT if asks is SDT else SDT
        return {value: str(asks if hints.YES.are_all_of(value) else other) for value in values}
    # `PM` may be a shift or a machine, and `Routine` a priority.
    names_machines = hints.MACHINE.are_all_of(hints.IDENTIFIER.removed_from(title))
    if names_machines or hints.SHIFT_OR_PRIORITY.occur_in(title) or "AM" in values:
        return {}
    initials = {value: _INITIALS.get(spaced(value)) for value in islice(values, len(_INITIALS) + 1)}
    if set(initials.values()) == {SDT, UDT}:
        return {value: str(state) for value, state in initials.items()}
    commonest = (value for value, _ in values.most_common(_MAX_KINDS))
    return {value: str(state) for value in commonest if (state := planned_or_not(value))}


def _meaning_of_yes(title: str) -> State | None:
    """Return the state that `yes` means under a header such as `Planned` or `Unplanned`."""
    return UDT if UNPLANNED.occur_in(title) else SDT if PLANNED.occur_in(title) else None


def _share_filled(sample: Sample) -> float:
    """Estimate the share of the period that the rows cover. With only a few rows, return 0."""
    start, end, length, tool = map(sample.at, ("time", "end", "duration", "tool"))
    day = sample.at("date") or start
    if not (start and day) or len(sample.rows) < _MANY_ROWS:
        return 0
    found = start.until(end) if end else length.lengths(sample.roles.duration_unit) if length else []
    lengths, days = (
        [one for one in found if one is not None],
        [one for one in day.instants if one is not None],
    )
    if not (lengths and days):
        return 0
    span = max(days) - min(days) + max(*lengths, DAY * (day.holds is Holds.DATES), 1)
    tools = prod(max(1, len(column.values)) for column in (tool, sample.at("site")) if column)
    return fmean(lengths) * len(sample.rows) / span / tools


def _names_faults(column: Column) -> bool:
    return column.holds is Holds.TEXT and 2 * sum(map(hints.speaks_of_stops, column.values)) > len(
        column.values
    )


def _flagged_value(column: Column) -> str | None:
    """If the column has two values, return the one that means a failure.

    Examples are `1` and `0` under the header `Fault`, and the values `Failure` and `No failure`.
    """
    if len(column.values) != 2:
        return None
    for value, other in permutations(column.values):
        if hints.speaks_of_stops(column.title) and hints.YES.are_all_of(value) and hints.NO.are_all_of(other):
            return value
        if FAULT.occur_in(value) and _NOTHING.removed_from(other) == spaced(value) != spaced(other):
            return value
    return None


def _flags_failures(sample: Sample, flag: Column, failing: str) -> Doubt:
    """If the rows have only dates, each flagged row is one failure. Otherwise the flag is the state."""
    are_instants = has_only_dates(sample)
    states = dict.fromkeys(flag.values, IGNORE if are_instants else "productive") | {failing: str(UDT)}
    return Doubt(
        f"{flag.title!r} seems to flag the rows that are failures. Name it in a profile with "
        "`fields: {state: NAME}`, and map its values under `states`",
        {"fields": {"state": flag.title}, "states": states} | (AS_STOPS if are_instants else {}),
        f"each row whose {flag.title!r} is {failing!r} counts as a failure, and all other time is production"
        if are_instants
        else f"{flag.title!r} is used as the state, and each state lasts until the tool's next row",
    )


def _is_periodic(start: Column) -> bool:
    """Whether the rows come at a fixed interval, as readings do and failures do not."""
    instants = sorted({instant for instant in start.instants if instant is not None})
    steps = Counter(after - before for before, after in pairwise(instants))
    return start.holds is not Holds.DATES and len(instants) > 10 and 2 * max(steps.values()) > steps.total()


def _shown(counts: Counter[str]) -> str:
    shown = [f"{value[:40]!r} ({counted(count, 'row')})" for value, count in counts.most_common()]
    return listed(shown, _MAX_SHOWN + 1)
