"""What the pages and the API share: reading a request's parameters, asking the daemon, and answering."""

import asyncio
import re
from collections.abc import Awaitable, Callable, Mapping
from contextvars import ContextVar
from functools import wraps
from typing import Generic, TypeVar

import orjson
from aiohttp import web
from aiohttp.typedefs import Handler

from e10agent.config.hints import nearest
from e10agent.config.model import Config
from e10agent.e10.events import EntityKey, Event, tool_and_module
from e10agent.e10.ledger import Period
from e10agent.errors import UserError
from e10agent.figures.entity_periods import Rows, window_rows
from e10agent.history.history import History
from e10agent.history.periods import Asked, asked
from e10agent.history.rejections import masked, masked_event, rejections
from e10agent.journal.corrections import Recorded, read_corrections
from e10agent.journal.lookup import RecentEvents, latest_events
from e10agent.journal.source_records import Rejected
from e10agent.outputs.live import Live
from e10agent.outputs.web.api_answers import Error
from e10agent.text import text_of

Answer = TypeVar("Answer")
Body = TypeVar("Body")
Query = Mapping[str, str]
Routes = TypeVar("Routes")
_OfQuery = Callable[[Routes, Query], Awaitable[web.Response]]
_OfRequest = Callable[[Routes, web.Request], Awaitable[web.Response]]

HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
PERIOD = ("period", "window", "from", "to")
_LOADING_SECONDS = 3
# Whether the current request came with a valid token or password. `daemon.access.Gate` sets this and `LOGIN`.
HAS_CREDENTIALS = ContextVar("has_credentials", default=False)
# The name of the person who is logged in.
LOGIN: ContextVar[str | None] = ContextVar("login", default=None)


class Refusal(UserError):
    """An error with its own HTTP status. Any other `UserError` gets 400."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def status_of(error: UserError) -> int:
    return error.status if isinstance(error, Refusal) else 400


class Json(web.Response, Generic[Body]):
    """A route that returns `Json[X]` is checked against `X` by mypy, and is described by `X` in OpenAPI."""

    def __init__(self, data: Body, status: int = 200) -> None:
        headers = HEADERS | ({"WWW-Authenticate": 'Bearer realm="e10-agent"'} if status == 401 else {})
        body = orjson.dumps(data)
        super().__init__(body=body, status=status, content_type="application/json", headers=headers)


class File(web.Response):
    """A rendered report. A browser saves a CSV file under `csv_name`."""

    def __init__(self, body: bytes, content_type: str, csv_name: str) -> None:
        saving = {"Content-Disposition": f'attachment; filename="{csv_name}"'}
        headers = HEADERS | (saving if content_type == "text/csv" else {})
        super().__init__(body=body, content_type=content_type, charset="utf-8", headers=headers)


def answering(handler: Callable[[web.Request], Awaitable[web.Response]]) -> Handler:
    """Wrap a route so that a `UserError` is answered as `{"error": message}`."""

    @wraps(handler)
    async def answer(request: web.Request) -> web.Response:
        try:
            return await handler(request)
        except UserError as error:
            return Json(Error(error=str(error).encode(errors="replace").decode()), status_of(error))

    return answer


class Queries:
    """Runs slow queries on other threads. On the event loop they would delay acknowledgements."""

    def __init__(self, live: Live) -> None:
        self.live = live
        self._recent = RecentEvents()
        # One query at a time, so that a scrape waits for at most one, however many browsers are open.
        self._turn = asyncio.Lock()

    async def ask(self, question: Callable[[History, int], Answer]) -> Answer:
        if problem := self.live.problem:
            try:
                await asyncio.wait_for(self.live.read(lambda history, now: None), _LOADING_SECONDS)
            except TimeoutError:
                raise Refusal(503, f"not ready: {problem}") from None
        async with self._turn:
            return await self.live.read(question)

    async def recent_events(self, tool: str, module: str | None, period: Period | None) -> list[Event]:
        """Return the latest events. A period that runs until now includes events dated in the future."""
        path = self.live.config.database
        if period and not period.closed:
            events = await asyncio.to_thread(latest_events, path, tool, module, period)
        else:
            events = await asyncio.to_thread(self._recent.of, path, tool, module)
            events = [event for event in events if not period or event.time >= period.start]
        return events if HAS_CREDENTIALS.get() else list(map(masked_event, events))

    async def corrections(self) -> list[Recorded]:
        config = self.live.config
        return await asyncio.to_thread(read_corrections, config.database)

    async def rejected(
        self, limit: int, tool: str | None = None, period: Period | None = None
    ) -> list[Rejected]:
        """A payload can hold a password, so it is shown only to a request with credentials."""
        config = self.live.config
        if HAS_CREDENTIALS.get():
            return await asyncio.to_thread(rejections, config, limit, tool, period)
        # Payloads are searched only for a real tool's name. Otherwise a reader could test guessed passwords.
        is_a_tool = not tool or await self.ask(lambda history, now: tool in _tools_of(history))
        kept = await asyncio.to_thread(rejections, config, limit, tool, period, searches_payloads=is_a_tool)
        return list(map(masked, kept))


def _tools_of(history: History) -> set[str]:
    return {*history.config.tools, *(key[0] for key in history.entities())}


def takes(*allowed: str, required: str = "") -> Callable[[_OfQuery[Routes]], _OfRequest[Routes]]:
    """Check a request's parameters, and pass them to the route. The OpenAPI description lists them too."""

    def decorate(method: _OfQuery[Routes]) -> _OfRequest[Routes]:
        @wraps(method)
        async def handle(routes: Routes, request: web.Request) -> web.Response:
            # A misspelt filter must not be silently ignored.
            for name in request.query:
                if name not in allowed:
                    raise UserError(f"there is no parameter {name[:60]!r}; {nearest(name[:60], allowed)}")
            query = query_of(request)
            if required and required not in query:
                raise UserError(f"the parameter {required!r} is missing")
            return await method(routes, query)

        vars(handle)["parameters"] = {name: name == required for name in allowed}
        return handle

    return decorate


def query_of(request: web.Request) -> Query:
    """Return the parameters that are not empty. Their text is normalised like the names in events."""
    return {name: text for name, value in request.query.items() if (text := text_of(value, name))}


def choice(query: Query, name: str, choices: tuple[str, ...]) -> str | None:
    if name in query and query[name] not in choices:
        raise UserError(f"{name} must be one of {', '.join(choices)}")
    return query.get(name)


def count(query: Query, name: str, default: int, most: int) -> int:
    text = query.get(name, str(default))
    if not (text.isascii() and text.isdigit() and len(text) < 10 and 1 <= int(text) <= most):
        raise UserError(f"{name} must be a whole number from 1 to {most}")
    return int(text)


def default_window(config: Config) -> str:
    """Return the longest rolling window, because a short one has too few failures for an MTBF."""
    lengths = config.window_lengths
    return max(lengths, key=lambda name: lengths[name] or 0)


def with_module_apart(history: History, query: Query) -> Query:
    """Split `tool=TOOL/MODULE` into the parameters `tool` and `module`."""
    if "/" not in query.get("tool", ""):
        return query
    tool, module = tool_and_module(query["tool"], _tools_of(history))
    if module and query.get("module", module) != module:
        raise UserError("`tool` and `module` name different modules")
    return {**query, "tool": tool} | ({"module": module} if module else {})


def selected(history: History, query: Query) -> list[EntityKey]:
    """Return the entities that match `group`, `tool` and `module`. Only `tool` can match a retired tool."""
    keys, query = history.entities(live=True), with_module_apart(history, query)
    if "tool" in query:
        keys = sorted({*keys, *history.entities()})
    names_of: dict[str, Callable[[EntityKey], str]] = {
        "group": lambda key: history.config.group_of(key[0]),
        "tool": lambda key: key[0],
        "module": lambda key: key[1],
    }
    for noun, name_of in names_of.items():
        if wanted := query.get(noun):
            names = [name for name in dict.fromkeys(map(name_of, keys)) if name]
            if wanted not in names:
                hint = nearest(wanted[:200], names, "" if names else "there are none")
                raise Refusal(404, f"there is no {noun} {wanted[:200]!r}; {hint}")
            keys = [key for key in keys if name_of(key) == wanted]
    return keys


def period_given(query: Query) -> dict[str, str]:
    return {name: query[name] for name in PERIOD if name in query}


def window_asked(config: Config, query: Query) -> str | None:
    """Return the config's window that the query names, or None if it names none."""
    given = period_given(query)
    if "window" in given and len(given) > 1:
        raise UserError("give either `window`, or `period`, or `from` and `to`")
    if "window" in given and given["window"] not in config.window_lengths:
        raise UserError(
            f"there is no window {given['window'][:60]!r}; the config has "
            f"{', '.join(config.window_lengths)}; for any other length, use `period`"
        )
    name = given.get("window") or given.get("period", "").removeprefix("-")
    return name if len(given) == 1 and name in config.window_lengths else None


def edges_asked(config: Config, query: Query, now: int) -> Asked:
    # In a URL, the + of an offset arrives as a space unless the client escaped it.
    start, end = (
        re.sub(r"(T[\d:.]+) (\d\d(:?\d\d)?)$", r"\1+\2", query[edge][:100]) if edge in query else None
        for edge in ("from", "to")
    )
    return asked(config.calendar, now, window_asked(config, query) or query.get("period"), start, end)


def period_asked(config: Config, query: Query, now: int) -> Period | None:
    """Return the period for a list of events or messages, or None if the query gives no period."""
    return edges_asked(config, query, now).until(now, 0, config.timezone) if period_given(query) else None


def rows_over(history: History, keys: list[EntityKey], query: Query, now: int) -> Rows:
    """Return the rows for the query's period. By default that runs from the first event until now."""
    if window := window_asked(history.config, query):
        return window_rows(history, keys, window, now)
    config, extent = history.config, history.extent()
    period = edges_asked(config, query, now).until(now, extent.start if extent else now, config.timezone)
    return Rows.of_period(history, keys, period)


def rows_asked(history: History, query: Query, now: int) -> Rows:
    if not (keys := selected(history, query)):
        raise Refusal(404, "there are no events")
    return rows_over(history, keys, query, now)
