"""The routes that write. Each needs `web.write_token`, and answers only once its events are on disk."""

import asyncio
import hmac

import structlog
from aiohttp import web

from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.e10.events import Event
from e10agent.errors import BadEvent, UserError
from e10agent.history.edits.corrections import NoSuchTarget, correction
from e10agent.outputs.web.api import event_json
from e10agent.outputs.web.asking import Desk, Refusal, json_response
from e10agent.sources.contract import now
from e10agent.sources.mapping import Mapper
from e10agent.sources.mqtt.payloads import MAX_ITEMS, parse
from e10agent.sources.records import native_record

log = structlog.get_logger()


class Writing:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._live = desk.live
        # Each correction is checked against a journal that has the one before it.
        self._correcting = asyncio.Lock()

    async def events(self, request: web.Request) -> web.Response:
        body = await self._body(request)
        events = await asyncio.to_thread(_native_events, body, self._live.config, now())
        await self._append(events)
        return json_response({"accepted": len(events)})

    async def correction(self, request: web.Request) -> web.Response:
        asked = await asyncio.to_thread(_document, await self._body(request))
        if not isinstance(asked, dict):
            raise UserError("the body must be one JSON object")
        async with self._correcting:
            try:
                events, effect = await asyncio.to_thread(correction, asked, self._live.config, now())
            except NoSuchTarget as error:
                raise Refusal(409, str(error)) from None
            await self._append(events)
        log.info("corrected", effect=effect, note=events[0].note, client=request.remote)
        return json_response({"effect": effect, "events": list(map(event_json, events))})

    async def _body(self, request: web.Request) -> bytes:
        self._authorize(request.headers.get("Authorization", ""))
        if problem := self._live.problem:
            raise Refusal(503, f"not ready: {problem}")
        try:
            return await request.read()
        except web.HTTPRequestEntityTooLarge:
            raise Refusal(413, f"the body is over {request.client_max_size:,} bytes") from None
        except (ConnectionError, web.RequestPayloadError):
            raise UserError("the body was cut short, or its encoding is broken") from None

    def _authorize(self, authorization: str) -> None:
        secret = self._live.config.web.write_token
        if secret is None:
            raise Refusal(403, "writing over HTTP is off; set `web.write_token` in the config")
        try:
            token = secret.reveal()
        except UserError as error:
            log.error("`web.write_token` can't be read", why=str(error))
            raise Refusal(503, "`web.write_token` can't be read; the agent's log says why") from None
        scheme, _, given = authorization.strip().partition(" ")
        offered, wanted = (text.encode(errors="surrogateescape") for text in (given.strip(), token))
        if not (hmac.compare_digest(offered, wanted) and scheme.lower() == "bearer"):
            raise Refusal(401, "send `Authorization: Bearer` with the config's `web.write_token`")

    async def _append(self, events: list[Event]) -> None:
        try:
            await self._live.append(events)
        except UserError as error:
            is_ours = self._live.problem or isinstance(error.__context__, TimeoutError)
            raise Refusal(503 if is_ours else 400, str(error)) from None


def _document(body: bytes) -> object:
    try:
        return parse(body)
    except BadEvent as error:
        is_undecodable = isinstance(error.__context__, UnicodeError)
        raise UserError("the body is not UTF-8" if is_undecodable else str(error)) from None


def _native_events(body: bytes, config: Config, arrival: int) -> list[Event]:
    """All of them, or none."""
    document, profile = _document(body), Profile()
    items, mapper, events = (
        document if isinstance(document, list) else [document],
        Mapper(config, profile),
        [],
    )
    if len(items) > MAX_ITEMS:
        raise Refusal(413, f"the array has over {MAX_ITEMS:,} events")
    for index, item in enumerate(items):
        try:
            if not isinstance(item, dict):
                raise BadEvent("an event must be a JSON object")
            if item.get("end") is not None:
                raise BadEvent("`end` is for files; send the next state as an event of its own")
            events.append(mapper.live_event(native_record(item, profile), arrival, ""))
        except BadEvent as error:
            place = f"event {index + 1} of {len(items)}: " * (items is document)
            raise UserError(f"{place}{error}; nothing was stored") from None
    return list(filter(None, events))
