"""The routes that write. Each needs `web.write_token`, and answers only once its events are on disk."""

import asyncio
from collections.abc import Awaitable
from typing import Any

import structlog
from aiohttp import web

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.daemon.agent import Agent
from e10agent.daemon.authors import writer_of
from e10agent.errors import UserError
from e10agent.figures.comparison import compared
from e10agent.history.edits.corrections import correction
from e10agent.history.edits.request import Correction, NoSuchTarget
from e10agent.journal.corrections import append_act
from e10agent.journal.reading import Tail
from e10agent.journal.schema import reading
from e10agent.outputs.web.api import event_json
from e10agent.outputs.web.requests import Refusal, answering, json_response
from e10agent.sources.http import TooManyEvents, posted_document

log = structlog.get_logger()


def add_write_routes(app: web.Application, agent: Agent) -> None:
    routes = _WriteRoutes(agent)
    app.router.add_post("/api/v1/events", answering(routes.events))
    app.router.add_post("/api/v1/corrections", answering(routes.correction))


def _plan(asked: dict[str, object], config: Config) -> tuple[Correction, int, list[dict[str, Any]] | None]:
    """The correction, the `seq` up to which it has seen the journal, and for a dry run the figures."""
    with reading(config.database) as connection:
        tail = Tail.at_end(connection)
        planned = correction(asked, config, tail, now())
        return planned, tail.seq, compared(planned.histories(config, tail)) if asked.get("dry_run") else None


class _WriteRoutes:
    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        # Each correction is checked against a journal that has the one before it.
        self._correcting = asyncio.Lock()

    async def events(self, request: web.Request) -> web.Response:
        """Store one native event, or an array of them: all or none."""
        body = await self._body(request)
        reader, arrival = self._agent.post_reader, now()
        try:
            events = await asyncio.to_thread(reader.events, body, arrival)
            await self._store(self._agent.post(events))
        except Refusal:
            raise
        except UserError as error:
            states = await asyncio.to_thread(reader.refused_states, body, arrival)
            await self._agent.refuse_post(body, str(error), states)
            raise Refusal(413 if isinstance(error, TooManyEvents) else 400, str(error)) from None
        return json_response({"accepted": len(events)})

    async def correction(self, request: web.Request) -> web.Response:
        """Mend the history, as `e10-agent correct` does."""
        asked = await asyncio.to_thread(posted_document, await self._body(request))
        if not isinstance(asked, dict):
            raise UserError("the body must be one JSON object")
        config = self._agent.config
        async with self._correcting:
            try:
                planned, planned_at, figures = await asyncio.to_thread(_plan, asked, config)
            except NoSuchTarget as error:
                raise Refusal(409, str(error)) from None
            answer: dict[str, object] = {
                "effect": planned.effect,
                "events": list(map(event_json, planned.events)),
            }
            if figures is not None:
                return json_response(answer | {"events": [], "figures": figures})
            if planned.act:
                try:
                    number = await asyncio.to_thread(append_act, config.database, planned.act, planned_at)
                except UserError as error:
                    raise Refusal(503, str(error)) from None
                answer["number"] = number
            else:
                await self._store(self._agent.append(list(planned.events)))
        log.info("corrected", effect=planned.effect, note=asked["note"], client=request.remote)
        return json_response(answer)

    async def _body(self, request: web.Request) -> bytes:
        writer_of(request, self._agent.config)
        if problem := self._agent.problem:
            raise Refusal(503, f"not ready: {problem}")
        try:
            return await request.read()
        except web.HTTPRequestEntityTooLarge:
            raise Refusal(413, f"the body is over {request.client_max_size:,} bytes") from None
        except (ConnectionError, web.RequestPayloadError):
            raise UserError("the body was cut short, or its encoding is broken") from None

    async def _store(self, storing: Awaitable[None]) -> None:
        """A `UserError` that gets through is the client's fault."""
        try:
            await storing
        except UserError as error:
            if self._agent.problem or isinstance(error.__context__, TimeoutError):
                raise Refusal(503, str(error)) from None
            raise
