"""Native events that are posted over HTTP.

A post is stored whole or not at all, so that its sender can correct it and send it again. The source confirms
the time in which the agent was listening, since a sender whose post failed may never try again.
"""

import asyncio
import re
from collections.abc import Callable, Sequence
from contextlib import suppress

from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.e10.contact import HTTP
from e10agent.e10.events import Event
from e10agent.e10.states import UNKNOWN
from e10agent.errors import BadEvent, UserError
from e10agent.mapping.mapper import Mapper
from e10agent.mapping.records import native_record
from e10agent.protocols.json_documents import MAX_ITEMS, parse_document
from e10agent.sources.contract import Link, Receipt

_TICK_SECONDS = 0.5
_NAMES = [re.compile(rf"""["']{key}["']\s*:\s*["']([^"'\\]{{1,200}})["']""") for key in ("tool", "module")]


class TooManyEvents(UserError):
    pass


class HttpSource:
    def __init__(self, problem: Callable[[], str | None], link: Link) -> None:
        """`problem` returns the reason why the agent refuses posts, or None while it accepts them."""
        self._problem, self._link = problem, link

    async def run(self) -> None:
        while True:
            if problem := self._problem():
                self._link.down(problem)
            else:
                self._confirm()
            await asyncio.sleep(_TICK_SECONDS)

    def submit(self, events: Sequence[Event]) -> Receipt:
        self._confirm()
        return self._link.submit(events)

    def _confirm(self) -> None:
        self._link.heard()
        if not self._link.is_up:
            self._link.up()


def posted_document(body: bytes) -> object:
    try:
        return parse_document(body)
    except BadEvent as error:
        is_undecodable = isinstance(error.__context__, UnicodeError)
        raise UserError("the body is not UTF-8" if is_undecodable else str(error)) from None


class PostReader:
    def __init__(self, config: Config) -> None:
        self._config, self._profile = config, Profile()
        self._mapper = Mapper(config, self._profile)

    def events(self, body: bytes, arrival: int) -> list[Event]:
        """Return all the events of a post. Raise `UserError` if any of them can't be read."""
        document, events = posted_document(body), []
        items = document if isinstance(document, list) else [document]
        if len(items) > MAX_ITEMS:
            raise TooManyEvents(f"the array has over {MAX_ITEMS:,} events")
        for index, item in enumerate(items):
            try:
                if not isinstance(item, dict):
                    raise BadEvent("an event must be a JSON object")
                if item.get("end") is not None:
                    raise BadEvent("`end` is for files; send the next state as an event of its own")
                events.append(self._mapper.live_event(native_record(item, self._profile), arrival, HTTP))
            except BadEvent as error:
                place = f"event {index + 1} of {len(items)}: " * (items is document)
                raise UserError(f"{place}{error}; nothing was stored") from None
        return list(filter(None, events))

    def refused_states(self, body: bytes, arrival: int) -> list[Event]:
        """Return the states that a refused body was meant to report, as far as they can be read."""
        try:
            document = posted_document(body)
        except UserError:
            text = body.decode(errors="replace")
            tools, modules = (list(dict.fromkeys(name.findall(text))) for name in _NAMES)
            named = [(tool, module) for tool in tools[:100] for module in modules[:100] or [""]]
            return [Event(*entity, arrival, UNKNOWN) for entity in named if "state" in text]
        mapper, found = Mapper(self._config, self._profile), []
        for item in document if isinstance(document, list) else [document]:
            mapper.unmapped = []
            if isinstance(item, dict) and "state" in item:
                with suppress(BadEvent):
                    found.append(mapper.live_event(native_record(item, self._profile), arrival, HTTP))
        return [event for event in found if event and event.state]
