"""Finds the columns that say when a row starts, when it ends and how long it lasts.

A header is only a hint, and the cells decide. The steps are: drop the columns whose cells do not fit their
name, find the start, the length and the end, swap start and end if needed, and find the unit of the length.

For example, in `Date, Stop, Start, Lost` with `2026-03-16, 08:00, 08:30, 30`, the row runs from `Stop` to
`Start`, because `Stop` is earlier. `Lost` is in minutes, because only then does it agree with the two times.
"""

from collections.abc import Callable, Iterator
from statistics import median

from e10agent.files.ambiguities import Doubt
from e10agent.files.columns import hints
from e10agent.files.columns.clock_ranges import are_fixed_periods, date_beside, range_column
from e10agent.files.columns.duration_units import missing_unit, units_beside
from e10agent.files.columns.headers import bare_key, header_key
from e10agent.files.columns.names import NEW_STATES, STARTS
from e10agent.files.columns.sample import CLOCKED, DATED, Column, Holds, Sample, share
from e10agent.files.columns.split_lengths import choose_split_length
from e10agent.files.spans import agrees
from e10agent.times import DAY, HOUR, MINUTE, SECOND

_TEMPORAL = (*DATED, Holds.TIMES_OF_DAY)
_DATE_PARTS = {"year": hints.YEAR, "month": hints.MONTH, "day": hints.DAY_OF_MONTH}
_NEARLY_ALL = 0.9
_FEW_ROWS = 5


def choose_times(sample: Sample, is_log: bool, assume: Callable[[str], None]) -> Iterator[Doubt]:
    """`is_log` means that the rows have other states than downtime, so each may be only a change of state."""
    if doubt := _down_time_and_up_time(sample):
        yield doubt
        return
    if _choose_range_column(sample):
        return
    _drop_unfitting_columns(sample, is_log)
    _find_start(sample, is_log)
    if not (start := sample.at("time") or sample.at("day")):
        return
    # In a log, a length could mean anything. It is used only if the rows have a start, or no times of day.
    has_clocks = sample.roles.is_native("time") or not has_only_dates(sample)
    if not (
        (is_log and has_clocks and not hints.START.occur_in(start.title)) or sample.profile.pairs
    ) and sample.lacks("duration"):
        _find_length(sample)
    choose_split_length(sample, assume)
    _find_end(sample, start, is_log)
    yield from _ends_by_date(sample, assume)
    _put_in_order(sample, assume)
    yield from _choose_duration_unit(sample, is_log)


def has_only_dates(sample: Sample) -> bool:
    start = sample.at("time")
    return start.holds is Holds.DATES and not sample.at("date") if start else sample.roles.has("day")


def agreement(start: Column, end: Column, length: Column, unit: int | None) -> float:
    """Return the share of rows whose length is the time from start to end."""
    wraps = Holds.TIMES_OF_DAY in (start.holds, end.holds)
    pairs = [
        (a, b) for a, b in zip(start.until(end), length.lengths(unit), strict=True) if a is not None and b
    ]
    return share([agrees(span, stated % DAY if wraps else stated, unit) for span, stated in pairs])


def _down_time_and_up_time(sample: Sample) -> Doubt | None:
    down, day = sample.recognised("duration"), sample.at("time")
    up = next((column for column in sample.columns if bare_key(column.title) == "uptime"), None)
    if not (down and up and bare_key(down.title) == "downtime") or down.holds in (
        Holds.NUMBERS,
        Holds.NOTHING,
    ):
        return None
    if down.holds in DATED:
        sample.release("duration")
        sample.give("time", sample.at("time") if "time" in sample.profile.fields else down)
        return None
    if not day or sample.at("date") or "end" in sample.profile.fields:
        return None
    as_clocks = {"date": day.title, "time": down.title, "end": up.title}
    return Doubt(
        f"{down.title!r} and {up.title!r} may be times of day or lengths of time. For times of day, set "
        f"`fields: {{date: {day.title!r}, time: {down.title!r}, end: {up.title!r}}}` in a profile. "
        f"For lengths, set `fields: {{duration: {down.title!r}}}`",
        {"fields": as_clocks if _share_in_order(down, up) >= _NEARLY_ALL else {"duration": down.title}},
        f"{down.title!r} and {up.title!r} may be times of day or lengths of time; `fields` shows the guess",
    )


def _choose_range_column(sample: Sample) -> bool:
    """Return True if one column gives both start and end, as in `08:00-08:30`.

    If the table also has a length, the range may be only the hour in which the stop happened, and is not
    used.
    """
    if (time := sample.at("time")) and time is sample.at("end"):
        return True
    if not ((column := range_column(sample)) and (day := date_beside(sample))):
        return False
    if sample.lacks("duration"):
        _find_length(sample)
    if sample.at("duration") not in (None, column) or are_fixed_periods(column):
        sample.release("date")
        sample.give("time", day)
        sample.excluded.add(column.index)
        return False
    sample.release("duration")
    for role, given in (("date", day), ("time", column), ("end", column)):
        sample.give(role, given)
    return True


def _drop_unfitting_columns(sample: Sample, is_log: bool) -> None:
    """Drop the role of a column whose cells do not fit its name. For example, `Day` may hold weekdays."""
    profile = sample.profile
    if not (profile.time_format or profile.time_unit):
        has_others = (
            sample.free(*DATED)
            or _date_parts(sample)
            or any(column and column.holds in DATED for column in map(sample.at, ("date", "time")))
        )
        for role, kinds in (("time", _TEMPORAL), ("date", DATED)):
            if has_others and (column := sample.recognised(role)) and column.holds not in kinds:
                # Badly written times of day keep their role, so that the rows are reported as bad.
                may_be_clocks = role == "time" and not hints.says_length(column.title)
                if not (may_be_clocks and (is_log or any(":" in value for value in column.values))):
                    sample.release(role)
    end = sample.recognised("end")
    if (
        end
        and end.holds not in (*_TEMPORAL, Holds.NOTHING)
        and header_key(end.title) in ("to", "stop", "bis", "tot")
    ):
        sample.release("end")
    if (length := sample.recognised("duration")) and (length.holds in DATED or _holds_labels(length)):
        sample.release("duration")
    # Drop an empty column. But a few stops may all be still open, and the agent's own format needs no end.
    if len(sample.rows) > _FEW_ROWS and not sample.roles.is_native("time"):
        for role in ("end", "duration"):
            if (column := sample.recognised(role)) and not column.values and not sample.all_values(column):
                sample.release(role)
    # A duration that the profile names is used instead of an end that was only recognised.
    if "duration" in profile.fields and sample.at("duration") and sample.recognised("end"):
        sample.release("end", "end_date")
    if profile.pairs and profile.fields:
        sample.release(*filter(sample.recognised, ("end", "end_date", "duration")))


def _holds_labels(column: Column) -> bool:
    """Whether the cells are words, such as `Yes` and `No` under `Downtime`, and not badly written lengths."""
    return column.holds is Holds.TEXT and column.repeats and not any(map(str.isdigit, "".join(column.values)))


def _date_parts(sample: Sample) -> dict[str, Column]:
    parts = {
        role: column
        for role, words in _DATE_PARTS.items()
        for column in sample.columns
        if words.are_all_of(hints.START.removed_from(column.title)) and column.holds not in DATED
    }
    parts |= {role: column for role in _DATE_PARTS if (column := sample.at(role))}
    return parts if len(parts) == len(_DATE_PARTS) else {}


def _find_start(sample: Sample, is_log: bool) -> None:
    time = sample.recognised("time")
    if time and time.holds is Holds.DATES and not sample.at("date") and not sample.roles.is_native("time"):
        sample.release("time")
        sample.give("date", time)
    elif time and not (is_log or sample.roles.is_native("time") or hints.START.occur_in(time.title)):
        # `Timestamp` is when a form was sent, if another column says when the stop began.
        candidate = next((c for c in _starts(sample, time.holds) if hints.START.occur_in(c.title)), None)
        if candidate and _start_rank(candidate) < _start_rank(time):
            sample.give("time", candidate)
    if sample.lacks("time"):
        day = sample.at("date")
        found = [column for column in _starts(sample, *CLOCKED) if not day or _may_be_start_on(day, column)]
        sample.give("time", next(iter(found), None))
        if not (found or is_log) and (stop := sample.recognised("end")) and _is_time_of_stopping(stop, day):
            sample.release("end")
            sample.give("time", stop)
    time = sample.at("time")
    if sample.lacks("date") and not sample.at("day") and (not time or time.holds is Holds.TIMES_OF_DAY):
        sample.give("date", next(iter(_starts(sample, *DATED) or sample.free(*DATED)), None))
    if not sample.at("date") and (not time or time.holds is Holds.TIMES_OF_DAY):
        for role, column in _date_parts(sample).items():
            sample.give(role, column)
    if not time and (day := sample.at("date")):
        sample.release("date")
        sample.roles.fields["time"] = day.index
    elif time and time.holds in DATED and sample.recognised("date"):
        sample.release("date")


def _is_time_of_stopping(stop: Column, day: Column | None) -> bool:
    """If the table has no start, `Stop time` is when the tool stopped, and not when the stop ended."""
    has_start = day is not None and hints.START.occur_in(day.title)
    return stop.holds in CLOCKED and hints.speaks_of_stops(stop.title) and not (_is_end(stop) or has_start)


def _starts(sample: Sample, *kinds: Holds) -> list[Column]:
    """Return the columns that could be the start. The likeliest is first."""
    found = [
        column
        for column in sample.free(*kinds)
        if not (_is_end(column) or _is_length(column) or hints.CLERICAL.occur_in(column.title))
    ]
    return sorted(found, key=_start_rank)


def _start_rank(column: Column) -> tuple[bool, bool, bool]:
    """A lower rank is likelier. Downtime begins at the failure, and not at the start of the repair."""
    starts, of_stops = hints.START.occur_in(column.title), hints.speaks_of_stops(column.title)
    return hints.REPAIR.occur_in(column.title) or not (starts or of_stops), not starts, not of_stops


def _may_be_start_on(day: Column, column: Column) -> bool:
    if column.holds is Holds.TIMES_OF_DAY or hints.START.occur_in(column.title):
        return True
    return share([0 <= span < 2 * DAY for span in day.until(column) if span is not None]) >= _NEARLY_ALL


def _is_end(column: Column) -> bool:
    if hints.START.occur_in(column.title):
        return False
    return hints.END.occur_in(column.title) or hints.UP.occur_in(column.title)


def _is_length(column: Column) -> bool:
    """`0:30` may be a length or a time of day. Stops begin at any hour, but few stops last for many hours."""
    if column.holds is not Holds.TIMES_OF_DAY or not hints.length_likeness(column.title):
        return False
    typical = median(instant for instant in column.instants if instant is not None)
    return hints.says_length(column.title) or typical < 4 * HOUR


def _find_length(sample: Sample) -> None:
    found = sample.free(Holds.NUMBERS, Holds.LENGTHS)
    found += [column for column in sample.free(Holds.TIMES_OF_DAY) if _is_length(column)]

    def likeness(column: Column) -> float:
        is_flag = set(column.values) == {"0", "1"} and not hints.unit_in(column.title)
        return (not is_flag) * hints.length_likeness(column.title) or (column.holds is Holds.LENGTHS) / 2

    if found and likeness(best := max(found, key=likeness)):
        sample.give("duration", best)


def _find_end(sample: Sample, start: Column, is_log: bool) -> None:
    profile, length, only_dates = sample.profile, sample.at("duration"), has_only_dates(sample)
    if (
        profile.pairs
        or ("duration" in profile.fields and length)
        or (is_log and sample.roles.is_native("time"))
    ):
        return
    end = sample.recognised("end")
    if end and end.holds is Holds.DATES and not only_dates and not sample.at("end_date"):
        if clock := next(filter(_is_end, sample.free(Holds.TIMES_OF_DAY)), None):
            sample.give("end_date", end)
            sample.give("end", clock)
        return

    def likeness(column: Column) -> tuple[float, bool, bool]:
        proof = max(agreement(start, column, length, unit) for unit in _units(sample)) if length else 0
        return round(proof, 1), _is_end(column), column.holds is start.holds

    if sample.lacks("end"):
        found = [
            column
            for column in sample.free(*((Holds.DATES,) if only_dates else CLOCKED))
            if not hints.CLERICAL.occur_in(column.title) and not _is_length(column)
            if _is_end(column) or (not (is_log or only_dates) and _may_be_end(start, column))
        ]
        sample.give("end", max(found, key=likeness, default=None))
    if (end := sample.at("end")) and end.holds is Holds.TIMES_OF_DAY and sample.lacks("end_date"):
        sample.give("end_date", next(filter(_is_end, sample.free(Holds.DATES)), None))


def _ends_by_date(sample: Sample, assume: Callable[[str], None]) -> Iterator[Doubt]:
    """Handle an end that is only a date, while the start has a time of day."""
    start, end, length = sample.at("time"), sample.recognised("end"), sample.at("duration")
    if not (start and end) or end.holds is not Holds.DATES or has_only_dates(sample):
        return
    problem = f"{end.title!r} has no time of day"
    if length:
        sample.release("end")
        assume(f"{problem}, so the length of a row is taken from {length.title!r}")
    elif any(span is not None and span <= 0 for span in (sample.at("date") or start).until(end)):
        yield Doubt(
            f"{problem}, so some rows would end before they start. In a profile, name another column with "
            "`fields: {end: NAME}`, or read no end with `fields: {end: off}`",
            {"fields": {"end": "off"}},
            f"{problem}, so that column is not used",
        )
    else:
        assume(f"{problem}, so a row ends at 00:00 on that day, and may be up to a day too short")


def _may_be_end(start: Column, other: Column) -> bool:
    """If its header does not say so, a column is the other end only if the two are nearly always in order."""
    is_stamp = hints.RECORDED.occur_in(other.title) or len(other.values) == 1 < len(start.values)
    if is_stamp or hints.START.occur_in(other.title):
        return False
    backward = _share_in_order(other, start) if _may_be_start(other, start) else 0
    return max(_share_in_order(start, other), backward) >= _NEARLY_ALL


def _may_be_start(column: Column, start: Column) -> bool:
    """Whether the headers allow that `column` is the row's start, instead of `start`."""
    return not _is_end(column) and (
        hints.speaks_of_stops(column.title) or not hints.START.occur_in(start.title)
    )


def _share_in_order(start: Column, end: Column) -> float:
    longest = 12 * HOUR if Holds.TIMES_OF_DAY in (start.holds, end.holds) else float("inf")
    return share([0 < span < longest for span in start.until(end) if span])


def _units(sample: Sample) -> list[int | None]:
    """Return the units that the duration may have. None means that each cell has its own unit."""
    if sample.at("duration_minutes"):
        return [HOUR]
    stated = sample.profile.duration_unit or hints.unit_in(sample.roles.title("duration"))
    return [stated] if stated else [None, MINUTE, HOUR, SECOND, DAY, 1000]


def _put_in_order(sample: Sample, assume: Callable[[str], None]) -> None:
    """Swap start and end if the cells show it. In a list of stops, `Stop` may come first and `Start` last."""
    start, end, length = sample.recognised("time"), sample.recognised("end"), sample.at("duration")
    if not (start and end) or start.holds is not end.holds or sample.at("end_date"):
        return
    forward, backward = (
        max(agreement(one, other, length, unit) for unit in _units(sample)) if length else 0
        for one, other in ((start, end), (end, start))
    )
    is_proved = backward > max(forward, 0.5)
    if is_proved or (_may_be_start(end, start) and forward <= 0.5 and _share_in_order(end, start) > 2 / 3):
        sample.give("time", end)
        sample.give("end", start)
        proof = f"that agrees with {length.title!r}" if length and is_proved else "its times are earlier"
        assume(f"a row ends at {start.title!r} and starts at {end.title!r}, because {proof}")


def _choose_duration_unit(sample: Sample, is_log: bool) -> Iterator[Doubt]:
    roles, start, end, length = sample.roles, sample.at("time"), sample.at("end"), sample.at("duration")
    if not length:
        return
    roles.duration_unit = _units(sample)[0]
    beside = units_beside(sample, length)
    if len(beside) == 1 and not roles.duration_unit:
        (roles.duration_unit,) = beside
    if start and end and not roles.duration_unit:
        roles.duration_unit = max(_units(sample), key=lambda unit: agreement(start, end, length, unit))
        if agreement(start, end, length, roles.duration_unit) <= 0.5:
            roles.duration_unit = None
    no_unit = not roles.duration_unit and length.lengths(HOUR) != length.lengths(None)
    if end and has_only_dates(sample) and end.holds is Holds.DATES and not no_unit:
        if not start or agreement(start, end, length, roles.duration_unit) < 1:
            sample.release("end", "end_date")
    elif sample.recognised("end") and has_only_dates(sample) and length.values and not (no_unit or is_log):
        # With only dates as starts, all stops of a day would begin at midnight and overlap. Use the lengths.
        sample.release("end", "end_date")
    elif (end and no_unit) or (is_log and not end and _may_be_of_previous_state(sample, length, no_unit)):
        sample.release("duration")
    elif no_unit and beside:
        yield Doubt(f"the column beside {length.title!r} has several units. Convert all lengths to one unit")
    elif no_unit:
        yield missing_unit(length)


def _may_be_of_previous_state(sample: Sample, length: Column, no_unit: bool) -> bool:
    """In a log, a duration is often that of the previous state, and then it must not be used."""
    roles, state, start = sample.roles, sample.at("state"), sample.at("time")
    if not (sample.recognised("duration") and state and start and len(state.values) > 1):
        return False
    if bare_key(start.title) in STARTS or (has_only_dates(sample) and not roles.is_native("time")):
        return False
    other_meaning = roles.is_native("time") and not header_key(length.title).startswith("duration")
    return no_unit or other_meaning or bare_key(state.title) in NEW_STATES or "time" in sample.profile.fields
