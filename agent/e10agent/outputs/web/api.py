"""The routes under `/api/v1/` that read."""

import asyncio
from typing import cast

from e10agent.clock import now as clock
from e10agent.e10.events import Event, Origin
from e10agent.errors import UserError
from e10agent.figures.failure_log import FailureLog, failure_log
from e10agent.history.history import History
from e10agent.journal.lookup import MOST_RECENT
from e10agent.options import UNITS
from e10agent.outputs.live import SourceStatus
from e10agent.outputs.reports import render
from e10agent.outputs.reports.content import MOST_FAILURES, Report, gather
from e10agent.outputs.reports.spreadsheet import failures_csv
from e10agent.outputs.slices import Slice, slices
from e10agent.outputs.web import api_answers as answers
from e10agent.outputs.web.api_entities import PresentEntity
from e10agent.outputs.web.handover import default_period, handover
from e10agent.outputs.web.overview import overviews, worst_first
from e10agent.outputs.web.requests import (
    PERIOD,
    File,
    Json,
    Queries,
    Query,
    choice,
    count,
    default_window,
    period_asked,
    period_given,
    rows_asked,
    rows_over,
    selected,
    takes,
    window_asked,
    with_module_apart,
)
from e10agent.times import format_time

# The number of entities times the number of periods. Scrapes must wait while a report is computed.
MAX_REPORT_ROWS = 5000
MOST_LISTED = 1000
MAX_FAILURES = 20_000
CONTENT_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "html": "text/html",
    "failures-csv": "text/csv",
}
FORMATS = {"report": tuple(CONTENT_TYPES), "failures": ("json", "csv")}
_TIMES = ("time", "end", "stamp")


class Api:
    def __init__(self, queries: Queries) -> None:
        self._queries = queries

    @takes("group", "tool", "module", *PERIOD)
    async def status(self, query: Query) -> Json[answers.Status]:
        """The health of the sources, and each entity's state, alarms and main figures, the worst first."""
        live = self._queries.live
        period = period_given(query) or {"window": default_window(live.config)}
        sources = list(map(_source_json, live.sources()))

        def question(history: History, now: int) -> Json[answers.Status]:
            rows = rows_over(history, selected(history, query), period, now)
            entities = sorted(overviews(rows, now), key=worst_first)
            start, end, _ = min((row.period for row in rows.rows), default=(None, None, None))
            return Json(
                {
                    "time": format_time(now),
                    "window": window_asked(history.config, period),
                    "from": _time(start),
                    "to": _time(end),
                    "problem": live.problem,
                    "sources": sources,
                    "entities": [cast(PresentEntity, entity.as_json()) for entity in entities],
                }
            )

        return await self._queries.ask(question)

    @takes("group", "tool", "module", *PERIOD, "by", "format")
    async def report(self, query: Query) -> Json[answers.Report] | File:
        """Every figure over a period, as `e10-agent report` gives them."""
        by, output_format = choice(query, "by", UNITS), choice(query, "format", FORMATS["report"]) or "json"
        corrections, most = await self._queries.corrections(), MOST_FAILURES[output_format]
        most = MAX_FAILURES if most is None else min(most, MAX_FAILURES)

        def question(history: History, now: int) -> Report:
            rows = rows_asked(history, query, now)
            charts = output_format == "html"
            return gather(
                rows,
                by,
                charts=charts,
                most_rows=MAX_REPORT_ROWS,
                corrections=corrections,
                most_failures=most,
            )

        report = await self._queries.ask(question)
        if output_format == "failures-csv":
            return await _log_file(report.log)
        body = await asyncio.to_thread(lambda: render(report, output_format).encode())
        return File(body, CONTENT_TYPES[output_format], "e10-report.csv")

    @takes("group", "tool", "module", *PERIOD)
    async def handover(self, query: Query) -> Json[answers.Handover]:
        """What is down now, and the lost hours and failures of a period, by default the last shift."""
        period = period_given(query) or default_period(self._queries.live.config)
        corrections = await self._queries.corrections()
        found = await self._queries.ask(
            lambda history, now: handover(
                rows_asked(history, {**query, **period}, now), now, corrections, MOST_LISTED
            )
        )
        return await asyncio.to_thread(lambda: Json(found.as_json()))

    @takes("tool", "module", *PERIOD, required="tool")
    async def timeline(self, query: Query) -> Json[answers.Timeline]:
        """A period cut into slices, with each state's share of each slice."""

        def question(history: History, now: int) -> Json[answers.Timeline]:
            entities: list[answers.EntityTimeline] = [
                {
                    "tool": row.tool,
                    "module": row.module or None,
                    "slices": list(map(_slice_json, slices(history, row))),
                }
                for row in rows_asked(history, query, now).rows
            ]
            return Json({"entities": entities})

        return await self._queries.ask(question)

    @takes("group", "tool", "module", *PERIOD, "limit", "format")
    async def failures(self, query: Query) -> Json[answers.Failures] | File:
        """The failure log, the latest first."""
        is_csv = choice(query, "format", FORMATS["failures"]) == "csv"
        limit = count(query, "limit", MOST_RECENT, MOST_LISTED)
        is_whole, corrections = is_csv and "limit" not in query, await self._queries.corrections()
        log = await self._queries.ask(
            lambda history, now: failure_log(
                rows_asked(history, query, now), corrections, MAX_FAILURES if is_whole else limit
            )
        )
        if is_csv:
            return await _log_file(log if is_whole else log._replace(omitted=0))
        failures = [cast(answers.Failure, one.as_json()) for one in log.failures]
        return Json({"failures": failures, "omitted": log.omitted})

    @takes("tool", "module", *PERIOD, "limit", required="tool")
    async def events(self, query: Query) -> Json[answers.Events]:
        """The journal's latest states and corrections, ordered by the time of the event."""
        limit = count(query, "limit", MOST_RECENT, MOST_RECENT)

        def question(history: History, now: int) -> Query:
            selected(history, query)
            return with_module_apart(history, query)

        named = await self._queries.ask(question)
        period = period_asked(self._queries.live.config, query, clock())
        events = await self._queries.recent_events(named["tool"], named.get("module"), period)
        return Json({"events": list(map(event_json, events[:limit]))})

    @takes("tool", *PERIOD, "limit")
    async def rejected(self, query: Query) -> Json[answers.Rejected]:
        """The messages that could not be read, with the reason. Payloads are masked without credentials."""
        if "/" in query.get("tool", ""):
            query = await self._queries.ask(lambda history, now: with_module_apart(history, query))
        period = period_asked(self._queries.live.config, query, clock())
        limit = count(query, "limit", MOST_RECENT, MOST_LISTED)
        kept = await self._queries.rejected(limit, query.get("tool"), period)
        return Json({"rejected": [cast(answers.RejectedMessage, one.as_json()) for one in kept]})


async def _log_file(log: FailureLog) -> File:
    """Refuse a log that is too long, because a CSV file has no place to say that it is incomplete."""
    if log.omitted:
        raise UserError(
            f"that is over {MAX_FAILURES:,} failures; take a shorter period, "
            "or `e10-agent report --format failures-csv`"
        )
    return File(await asyncio.to_thread(lambda: failures_csv(log).encode()), "text/csv", "e10-failures.csv")


def event_json(event: Event) -> answers.StoredEvent:
    """Return the fields that are set, under the names of a native event."""
    defaults = Event._field_defaults
    given = {name: value for name, value in event._asdict().items() if value != defaults.get(name)}
    # These are internal: an amendment uses them to find its failure.
    given.pop("slack", None)
    given.pop("neighbours", None)
    given |= {name: format_time(given[name]) for name in _TIMES if name in given}
    if event.origin:
        given["origin"] = Origin.parse(event.origin).as_json()
    given |= {"tool": event.tool, "module": event.module or None, "kind": event.kind}
    return cast(answers.StoredEvent, given)


def _source_json(source: SourceStatus) -> answers.Source:
    return {
        "name": source.name,
        "up": source.up,
        "problem": source.problem or None,
        "last_contact": _time(source.last_contact),
        "rejected": source.rejected,
        "unmatched": [{"kind": kind, "name": name, "messages": n} for kind, name, n in source.unmatched],
    }


def _slice_json(part: Slice) -> answers.Slice:
    shares = {state.value: share for state, share in part.shares.items()}
    return {"from": format_time(part.start), "to": format_time(part.end), "state_ratio": shares}


def _time(time: int | None) -> str | None:
    return None if time is None else format_time(time)
