"""Decides how a table is read: the role of each column, and the profile keys that its cells imply.

`headers` has already matched the columns that have a usual name. `Layout` checks those against the cells of
the first rows, and looks for the roles that are still missing. The order matters, because each step uses the
results of the steps before it: state, times, tool, site, reason, and then whether the table lists stops.

There are two kinds of table. In a *log*, each row is a change of state. In a *list of stops*, each row is a
period of downtime. For example, `Date, Machine, Minutes, Cause` has a length and no state, so it is a list of
stops, and its profile gets `row_state: unscheduled_downtime`.

The user learns of three kinds of result. A *doubt* stops the table from being read. An *assumption* is a
guess that a report prints and a draft lists under `unchecked`. A *warning* points out what may make a figure
wrong.
"""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from e10agent.config.profile import FIELDS, IGNORE
from e10agent.e10.states import SDT, UDT, parse_state
from e10agent.files.ambiguities import Doubt
from e10agent.files.cells import is_blank
from e10agent.files.columns import hints, stop_lists
from e10agent.files.columns.fill_down import gaps_below
from e10agent.files.columns.left_out import left_out
from e10agent.files.columns.name_columns import (
    choose_reason,
    choose_site,
    choose_state,
    choose_tool,
    doubtful_tools,
    holds_only_stops,
    known_state,
)
from e10agent.files.columns.other_rows import any_of, doubtful_rows, other_quantities
from e10agent.files.columns.sample import Holds, Sample, share
from e10agent.files.columns.tables import Table
from e10agent.files.columns.tickets import choose_failure_mark, choose_status
from e10agent.files.columns.time_columns import choose_times, has_only_dates
from e10agent.files.context import ReadContext
from e10agent.mapping.mapper import Mapper
from e10agent.text import listed
from e10agent.times import HOUR

_FEW_ZEROS = 0.2
_COUNTS = ("cycles", "cycle_count", "rejects", "reject_count", "measurements", "cause")


class Layout:
    """Sets the roles in `table.columns`. If `doubts` is not empty, the table cannot be read."""

    def __init__(self, table: Table, context: ReadContext) -> None:
        self.table, self.profile = table, context.profile
        self.assumptions: list[str] = []
        self._context, self._columns = context, table.columns
        self._mapper = Mapper(context.config, self.profile)
        self.sample = sample = Sample(table, self.profile)
        self.doubts = [Doubt(problem) for problem in table.columns.problems()]
        choose_state(sample, self._mapper, self.assumptions.append)
        state = sample.at("state")
        # A table is a log if it has samples, or if it also has states that are not downtime.
        self.is_log = self.profile.has_samples or (
            state is not None
            and not (
                holds_only_stops(list(state.values), self._mapper)
                and holds_only_stops(list(sample.all_values(state)), self._mapper)
            )
        )
        self.doubts += choose_times(sample, self.is_log, self.assumptions.append)
        choose_tool(sample, context.tool, self.assumptions.append)
        if not self.is_log:
            choose_site(sample, self.assumptions.append)
        choose_reason(sample, self.is_log)
        self.has_only_dates = has_only_dates(sample)
        self.has_lengths = self._columns.has("end") or self._columns.has("duration")
        self.is_stop_list = False
        if self.profile.min_duration and (self.has_lengths or self.profile.pairs or self.profile.row_state):
            self.doubts.append(
                Doubt(
                    "`min_duration` is for rows whose state lasts until the next row, but these rows are "
                    "intervals. Remove `min_duration` from the profile"
                )
            )
        stateless = list(self._recognise_stop_list())
        gaps = gaps_below(sample, has_only_dates=self.has_only_dates)
        self.doubts += [*self._missing_columns(), *stateless, *gaps]

    @property
    def has_time(self) -> bool:
        return self._columns.has("time") or self._columns.has("day")

    @property
    def roles(self) -> str:
        """A sentence that says which column was taken for which role."""
        columns = self._columns
        took = ", ".join(f"{columns.title(role)!r} as {role}" for role in self._recognised_roles())
        unused = [repr(title[:40]) for title in columns.unused]
        return f"took {took}" + f"; left out {listed(unused, 21)}" * bool(unused)

    def note_decisions(self) -> None:
        is_plain = all(map(self._columns.is_native, self._recognised_roles()))
        is_plain &= bool(self.profile.fields) or not self._columns.unused
        for note in (*[self.roles] * (not is_plain), *self.assumptions, *self._warnings()):
            self._context.note(f"{self.table.name}: {note}")

    def _recognised_roles(self) -> list[str]:
        return [role for role in FIELDS if self._columns.has(role) and role not in self.profile.fields]

    def _set(self, **keys: Any) -> None:
        self.profile = self.profile.model_copy(update=keys)

    def _recognise_stop_list(self) -> Iterator[Doubt]:
        sample, given, state = self.sample, self._context.profile, self.sample.at("state")
        if given.pairs:
            yield from () if state or given.row_state else [stop_lists.no_state(sample, guess=False)]
            return
        is_mapped = state is not None and any(known_state(self._mapper, v) is not False for v in state.values)
        if not (self.has_lengths or is_mapped) and (doubt := stop_lists.starts_and_ends(sample)):
            yield doubt
            return
        counts = any(map(self._columns.has, _COUNTS)) or self._columns.measurements
        names_no_stop = (parse_state(given.row_state or "UDT") or (UDT,))[0] not in (UDT, SDT)
        if self.is_log or names_no_stop or (counts and not (state or given.row_state or self.has_lengths)):
            return
        may_assume = self._context.assumes_stops and self.has_time
        if not (is_mapped or given.row_state):
            if state and not (may_assume and self.has_lengths):
                return
            if doubt := stop_lists.not_a_list_of_stops(sample) if may_assume else stop_lists.no_state(sample):
                yield from [doubt] if self.has_time and not (counts and not may_assume) else ()
                return
            self._set(row_state=str(UDT), missing_end=given.missing_end or "count")
            self.assumptions.append(
                "read as a list of stops: each row is a failure, and rows that overlap count as one failure"
            )
        self.is_stop_list = True
        is_native = is_mapped and (self._columns.is_native("time") or not self.has_lengths)
        if may_assume and not is_native and "between_rows" not in given.model_fields_set:
            self._set(between_rows="productive")
            self.assumptions.append(
                "all time between the stops counts as production, including nights and weekends. This holds "
                "for every tool from the start of the period; use --between-rows to change it"
            )
        if not is_mapped:
            self._separate_planned_stops()
            self._leave_out_quantities()
            choose_failure_mark(sample, self.assumptions.append)
        choose_status(sample)
        self._decide_zero_lengths(is_assumed=not (is_mapped or given.row_state))

    def _separate_planned_stops(self) -> None:
        sample, profile = self.sample, self.profile
        if "state" in self._columns.off or (sample.at("state") and not sample.recognised("state")):
            return
        sample.release("state")
        if column := stop_lists.planned_column(sample):
            sample.give("state", column)
            states = stop_lists.planned_states(sample, column, self.assumptions.append)
            self._set(states=states | profile.states | {"*": profile.states.get("*", profile.row_state)})

    def _leave_out_quantities(self) -> None:
        """Ignore rows such as `Run time`, by making the reason the state and mapping them to `ignore`.

        If another column is already the state, that is not possible, and the rows only get a warning.
        """
        sample, profile, reason = self.sample, self.profile, self.sample.at("reason")
        if not (reason and sample.at("duration") and (sample.lacks("state") or sample.at("state") is reason)):
            return
        if "state" in profile.fields or reason.holds is not Holds.TEXT:
            return
        if quantities := other_quantities(sample, reason):
            sample.give("state", reason)
            rest = {"*": profile.states.get("*", profile.row_state)}
            self._set(states=profile.states | dict.fromkeys(quantities, IGNORE) | rest)
            self.assumptions.append(
                f"rows whose {reason.title!r} is {any_of(quantities)} are not downtime, and are left out"
            )

    def _decide_zero_lengths(self, *, is_assumed: bool) -> None:
        """Decide what a length of zero means. If there is a row for each shift or hour, it means no stop."""
        length = self.sample.at("duration")
        if not length or self.sample.at("end") or self.profile.zero_length:
            return
        idle = share([not one for one in length.lengths(self._columns.duration_unit or HOUR)])
        zeros, blanks = (
            stop_lists.have_reasons(self.sample, length, is_meant)
            for is_meant in (stop_lists.is_zero, is_blank)
        )
        are_unmeasured = blanks and not any(map(stop_lists.is_zero, length.cells))
        if idle > _FEW_ZEROS and (are_unmeasured or (zeros and stop_lists.are_tickets(self.sample))):
            self.assumptions.append(
                f"{length.title!r} is zero or empty in {idle:.0%} of the rows; these rows count as stops, "
                "so MTTR and downtime may be too low"
            )
        elif is_assumed and idle > _FEW_ZEROS and len(self.sample.rows) > 2:
            self._set(zero_length="no_stop", missing_end=self._context.profile.missing_end or "no_stop")
        elif self.has_only_dates and (idle > _FEW_ZEROS or not zeros):
            self._set(zero_length="no_stop")

    def _missing_columns(self) -> Iterator[Doubt]:
        listing, start = self._columns.listing(), self.sample.at("time")
        if not self.has_time:
            yield Doubt(
                f"there is no column for the time among {listing}. Name it in a profile with "
                "`fields: {time: NAME}`. If the file has no header, list its columns under `columns`"
            )
        elif (
            start
            and start.holds is Holds.TIMES_OF_DAY
            and not (
                self.profile.time_format
                or self.profile.time_unit
                or self.sample.at("date")
                or self.sample.at("day")
            )
        ):
            yield Doubt(
                f"{start.title!r} has times of day, and no column among {listing} has dates. "
                "Name the column of dates in a profile with `fields: {date: NAME}`"
            )
        if self._columns.has("tool") or self._context.tool or self.profile.tool_name:
            return
        name = PurePath(self.table.name).name.partition(".")[0][:100] or "tool"
        assumed = f"no column names a tool, so all rows count for one tool, {name!r}; --tool renames it"
        named = (one for one in self.sample.free(Holds.TEXT) if one.repeats and len(one.values) > 1)
        if candidates := [one.title for one in named if not hints.NO_TOOL.occur_in(one.title)]:
            titles = " or ".join(map(repr, candidates[:5]))
            assumed += f". If {titles} names the tool, set `fields: {{tool: NAME}}`"
        if self.is_stop_list and self._context.assumes_stops:
            self._set(tool_name=name)
            self.assumptions.append(assumed)
        else:
            yield Doubt(
                f"there is no column for the tool among {listing}. If all rows are of one tool, give "
                "--tool NAME. Otherwise name the column in a profile with `fields: {tool: NAME}`",
                {"tool_name": name},
                assumed,
            )

    def _warnings(self) -> Iterator[str]:
        yield from doubtful_tools(self.sample)
        if self.is_stop_list:
            yield from left_out(self.sample, has_only_dates=self.has_only_dates)
        if self.is_stop_list and known_state(self._mapper, self.profile.row_state or "UDT") is UDT:
            mapper = Mapper(self._context.config, self.profile)

            def is_failure(value: str) -> bool:
                return not value.strip() or known_state(mapper, value) is UDT

            yield from stop_lists.doubtful_failures(self.sample, is_failure)
            yield from doubtful_rows(self.sample, is_failure)
