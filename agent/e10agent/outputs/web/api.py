"""The routes under `/api/v1/` that read."""

import asyncio
from typing import Any

import orjson
from aiohttp import web

from e10agent.clock import now as clock
from e10agent.e10.events import EntityKey, Event, Origin
from e10agent.errors import UserError
from e10agent.figures.failure_log import FailureLog, failure_log
from e10agent.history.history import History
from e10agent.journal.lookup import MOST_RECENT
from e10agent.options import UNITS
from e10agent.outputs.reports import render
from e10agent.outputs.reports.content import MOST_FAILURES, Report, gather
from e10agent.outputs.reports.spreadsheet import failures_csv
from e10agent.outputs.slices import slices
from e10agent.outputs.web.handover import default_period, handover
from e10agent.outputs.web.overview import overviews, worst_first
from e10agent.outputs.web.requests import (
    HEADERS,
    PERIOD,
    Queries,
    Query,
    choice,
    count,
    default_window,
    json_response,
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

# Entities times periods. Scrapes wait while a report is gathered.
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
    async def status(self, query: Query) -> web.Response:
        """The sources' health, and each entity's state, alarms and main figures, the worst first."""
        live = self._queries.live
        period = period_given(query) or {"window": default_window(live.config)}
        sources = [
            one._asdict()
            | {
                "problem": one.problem or None,
                "last_contact": _time(one.last_contact),
                "unmatched": [count._asdict() for count in one.unmatched],
            }
            for one in live.sources()
        ]

        def question(history: History, now: int) -> bytes:
            rows = rows_over(history, selected(history, query), period, now)
            entities = [overview.as_json() for overview in sorted(overviews(rows, now), key=worst_first)]
            start, end, _ = min((row.period for row in rows.rows), default=(None, None, None))
            heading = {"time": format_time(now), "window": window_asked(history.config, period)}
            heading |= {"from": _time(start), "to": _time(end), "problem": live.problem}
            return orjson.dumps(heading | {"sources": sources, "entities": entities})

        return json_response(await self._queries.ask(question))

    @takes("group", "tool", "module", *PERIOD, "by", "format")
    async def report(self, query: Query) -> web.Response:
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
        return _file(body, CONTENT_TYPES[output_format], "e10-report.csv")

    @takes("group", "tool", "module", *PERIOD)
    async def handover(self, query: Query) -> web.Response:
        """What is down now, and the period's lost hours and failures. By default, of the last shift."""
        period = period_given(query) or default_period(self._queries.live.config)
        corrections = await self._queries.corrections()
        found = await self._queries.ask(
            lambda history, now: handover(
                rows_asked(history, {**query, **period}, now), now, corrections, MOST_LISTED
            )
        )
        return json_response(await asyncio.to_thread(lambda: orjson.dumps(found.as_json())))

    @takes("tool", "module", *PERIOD, required="tool")
    async def timeline(self, query: Query) -> web.Response:
        """Each state's share of each slice of a period."""

        def question(history: History, now: int) -> bytes:
            entities = [
                _entity(row.key)
                | {
                    "slices": [
                        {"from": format_time(start), "to": format_time(end), "state_ratio": _named(shares)}
                        for start, end, shares in slices(history, row)
                    ]
                }
                for row in rows_asked(history, query, now).rows
            ]
            return orjson.dumps({"entities": entities})

        return json_response(await self._queries.ask(question))

    @takes("group", "tool", "module", *PERIOD, "limit", "format")
    async def failures(self, query: Query) -> web.Response:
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
        return json_response({"failures": [one.as_json() for one in log.failures], "omitted": log.omitted})

    @takes("tool", "module", *PERIOD, "limit", required="tool")
    async def events(self, query: Query) -> web.Response:
        """The journal's latest states and corrections, by their own time."""
        limit = count(query, "limit", MOST_RECENT, MOST_RECENT)

        def question(history: History, now: int) -> Query:
            selected(history, query)
            return with_module_apart(history, query)

        named = await self._queries.ask(question)
        period = period_asked(self._queries.live.config, query, clock())
        events = await self._queries.recent_events(named["tool"], named.get("module"), period)
        return json_response({"events": list(map(event_json, events[:limit]))})

    @takes("tool", *PERIOD, "limit")
    async def rejected(self, query: Query) -> web.Response:
        """The messages that could not be read, with the reason. Payloads are masked without credentials."""
        if "/" in query.get("tool", ""):
            query = await self._queries.ask(lambda history, now: with_module_apart(history, query))
        period = period_asked(self._queries.live.config, query, clock())
        limit = count(query, "limit", MOST_RECENT, MOST_LISTED)
        kept = await self._queries.rejected(limit, query.get("tool"), period)
        return json_response({"rejected": [one.as_json() for one in kept]})


async def _log_file(log: FailureLog) -> web.Response:
    """A CSV file has no place to say that it is cut short, so it never is."""
    if log.omitted:
        raise UserError(
            f"that is over {MAX_FAILURES:,} failures; take a shorter period, "
            "or `e10-agent report --format failures-csv`"
        )
    return _file(await asyncio.to_thread(lambda: failures_csv(log).encode()), "text/csv", "e10-failures.csv")


def _file(body: bytes, content_type: str, csv_name: str) -> web.Response:
    saving = (
        {"Content-Disposition": f'attachment; filename="{csv_name}"'} if content_type == "text/csv" else {}
    )
    return web.Response(body=body, content_type=content_type, charset="utf-8", headers=HEADERS | saving)


def event_json(event: Event) -> dict[str, Any]:
    """The fields that it has, under their native names."""
    defaults = Event._field_defaults
    given = {name: value for name, value in event._asdict().items() if value != defaults.get(name)}
    # That is how an amendment finds its failure, and nothing that anybody said.
    given.pop("slack", None)
    given.pop("neighbours", None)
    times = {name: format_time(given[name]) for name in _TIMES if name in given}
    if event.origin:
        given["origin"] = Origin.parse(event.origin).as_json()
    return given | times | _entity(event[:2]) | {"kind": event.kind}


def _entity(key: EntityKey) -> dict[str, Any]:
    return {"tool": key[0], "module": key[1] or None}


def _time(time: int | None) -> str | None:
    return None if time is None else format_time(time)


def _named(shares: dict[Any, float]) -> dict[str, float]:
    return {str(state): share for state, share in shares.items()}
