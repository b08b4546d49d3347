"""The routes that write. Each needs `web.write_token`, and answers only when its events are on disk."""

import asyncio
from collections.abc import Awaitable, Iterator
from contextlib import contextmanager
from typing import cast

import structlog
from aiohttp import web

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.daemon.agent import Agent
from e10agent.daemon.authors import writer_of
from e10agent.e10.events import Event
from e10agent.errors import UserError
from e10agent.figures.comparison import compared
from e10agent.history.edits.corrections import correct, plan
from e10agent.history.edits.late_causes import amend_by_cause, backdated
from e10agent.history.edits.request import NoSuchTarget
from e10agent.journal.gate import Outdated
from e10agent.journal.locks import InUse
from e10agent.journal.reading import Tail
from e10agent.journal.schema import DatabaseError, reading
from e10agent.options import author_name
from e10agent.outputs.web.api import event_json
from e10agent.outputs.web.api_answers import Accepted, Comparison, Corrected
from e10agent.outputs.web.requests import Json, Refusal, answering
from e10agent.sources.http.source import TooManyEvents, posted_document
from e10agent.text import text_of

log = structlog.get_logger()

_TOKEN_HOLDER = "write token"


def add_write_routes(app: web.Application, agent: Agent) -> None:
    routes = _WriteRoutes(agent)
    app.router.add_post("/api/v1/events", answering(routes.events))
    app.router.add_post("/api/v1/corrections", answering(routes.correction))


def _dry_run(asked: dict[str, object], config: Config) -> Corrected:
    with reading(config.database) as connection:
        planned = plan(asked, config, tail := Tail.at_end(connection), now())
        figures = cast(list[Comparison], compared(planned.histories(config, tail)))
        return {"effect": planned.message, "events": [], "figures": figures}


@contextmanager
def _as_refusals() -> Iterator[None]:
    """Give these errors their HTTP status. Any other `UserError` is the client's mistake, and gets 400."""
    try:
        yield
    except NoSuchTarget as error:
        raise Refusal(409, str(error)) from None
    except (Outdated, InUse, DatabaseError) as error:
        raise Refusal(503, str(error)) from None


def _named_author(asked: dict[str, object]) -> str:
    """Return the author that the body names. Anyone with the token may give a name, as with `--author`."""
    try:
        return author_name(text_of(asked.get("author"), "author") or _TOKEN_HOLDER)
    except ValueError as error:
        raise UserError(f"`author` {error}") from None


class _WriteRoutes:
    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        # Each correction reads whole histories, so only one runs at a time.
        self._correcting = asyncio.Lock()

    async def events(self, request: web.Request) -> Json[Accepted]:
        """Store one native event, or an array of them. Either all are stored, or none."""
        login, body = writer_of(request, self._agent.config), await self._body(request)
        reader, arrival = self._agent.post_reader, now()
        try:
            events = await asyncio.to_thread(reader.events, body, arrival)
            await self._store_posted(events, arrival, login or _TOKEN_HOLDER)
        except Refusal:
            raise
        except UserError as error:
            states = await asyncio.to_thread(reader.refused_states, body, arrival)
            await self._agent.posts.reject(body, str(error), states)
            raise Refusal(413 if isinstance(error, TooManyEvents) else 400, str(error)) from None
        return Json({"accepted": len(events)})

    async def correction(self, request: web.Request) -> Json[Corrected]:
        """Correct the history, as `e10-agent correct` does."""
        login = writer_of(request, self._agent.config)
        asked = await asyncio.to_thread(posted_document, await self._body(request))
        if not isinstance(asked, dict):
            raise UserError("the body must be one JSON object")
        config, author = self._agent.config, login or _named_author(asked)
        async with self._correcting:
            with _as_refusals():
                if asked.get("dry_run"):
                    return Json(await asyncio.to_thread(_dry_run, asked, config))
                message, made, rows = await asyncio.to_thread(correct, asked, config, author)
        log.info("corrected", effect=message, note=asked["note"], author=author, client=request.remote)
        answer: Corrected = {"effect": message, "events": list(map(event_json, rows))}
        if made:
            answer["number"] = made.number
        return Json(answer)

    async def _store_posted(self, events: list[Event], arrival: int, author: str) -> None:
        """Store the events. A cause for an earlier failure changes past figures, so it is a correction."""
        causes = [event for event in events if event.is_bare_cause]
        if causes:
            causes = await self._agent.read(lambda history, _: backdated(causes, history, arrival))
        await self._store(self._agent.post([event for event in events if event not in causes]))
        for event in causes:
            async with self._correcting:
                with _as_refusals():
                    is_amended = await asyncio.to_thread(amend_by_cause, event, self._agent.config, author)
            if not is_amended:
                await self._store(self._agent.post([event]))

    async def _body(self, request: web.Request) -> bytes:
        if problem := self._agent.problem:
            raise Refusal(503, f"not ready: {problem}")
        try:
            return await request.read()
        except web.HTTPRequestEntityTooLarge:
            raise Refusal(413, f"the body is over {request.client_max_size:,} bytes") from None
        except (ConnectionError, web.RequestPayloadError):
            raise UserError("the body was cut short, or its encoding is broken") from None

    async def _store(self, storing: Awaitable[None]) -> None:
        """Answer 503 if the agent can't store events now. Any other `UserError` gets 400."""
        try:
            await storing
        except UserError as error:
            if self._agent.problem or isinstance(error.__context__, TimeoutError):
                raise Refusal(503, str(error)) from None
            raise
