"""Asks a tool what it offers. Nothing here changes the tool."""

import asyncio
from dataclasses import dataclass, field
from typing import NamedTuple

from e10agent.config.profile import Profile
from e10agent.config.secs import SecsLink
from e10agent.errors import BadEvent
from e10agent.protocols.hsms.connection import Connection
from e10agent.protocols.hsms.endpoints import dial
from e10agent.protocols.hsms.errors import Aborted, LinkLost, Unanswered
from e10agent.protocols.secs.items import FORMAT_NAMES, Item, as_list, code_of, decode, single
from e10agent.sources.secs_link.host import ARE_YOU_THERE, Host
from e10agent.sources.secs_link.messages import EMPTY_LIST


class Variable(NamedTuple):
    vid: str
    name: str
    units: str
    # Of a status variable; a data variable has a value only in an event.
    value: str = ""


class CollectionEvent(NamedTuple):
    ceid: str
    name: str
    vids: str


class ListedAlarm(NamedTuple):
    alid: str
    category: int
    is_set: bool
    text: str


@dataclass
class Survey:
    model: str = ""
    # The item format of each kind of ID that the tool has shown.
    id_types: dict[str, str] = field(default_factory=dict)
    status_variables: list[Variable] = field(default_factory=list)
    data_variables: list[Variable] = field(default_factory=list)
    events: list[CollectionEvent] = field(default_factory=list)
    alarms: list[ListedAlarm] = field(default_factory=list)
    # What the tool would not tell.
    gaps: list[str] = field(default_factory=list)


async def survey_tool(settings: SecsLink) -> Survey:
    """Raises `LinkLost` or `Unanswered` if the tool can't be talked to at all."""
    connection = Connection(settings)
    host = Host(connection, Profile())
    # Event reports are aborted, not acknowledged: nobody here would keep them.
    connection.on_message = host.answer
    try:
        await dial(connection, settings)
        await host.establish()
        return await _Surveyor(host).run()
    finally:
        connection.close("the probe is done")
        await asyncio.sleep(0)


class _Surveyor:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._survey = Survey()

    async def run(self) -> Survey:
        survey = self._survey
        try:
            survey.model = _text(await self._host.ask(*ARE_YOU_THERE))
        except Aborted:
            raise
        except Unanswered as error:
            survey.gaps.append(f"model: {error}")
        try:
            await self._list_everything()
        except LinkLost as error:
            survey.gaps.append(f"the rest: {error}")
        return survey

    async def _list_everything(self) -> None:
        survey = self._survey
        named = [Variable(*map(_text, row)) for row in await self._rows(11, "status variables", "vid")]
        survey.status_variables = named
        if named:
            try:
                values = as_list(await self._host.ask(1, 3, EMPTY_LIST))
            except Unanswered as error:
                survey.gaps.append(f"values: {error}")
            else:
                if len(values) == len(named):
                    pairs = zip(named, values, strict=True)
                    survey.status_variables = [known._replace(value=_text(value)) for known, value in pairs]
        survey.data_variables = [
            Variable(*map(_text, r)) for r in await self._rows(21, "data variables", "vid")
        ]
        survey.events = [CollectionEvent(*map(_text, row)) for row in await self._rows(23, "events", "ceid")]
        try:
            alarms = _triples(self._host.read(await self._host.list_alarms()))
        except (Unanswered, BadEvent) as error:
            survey.gaps.append(f"alarms: {error}")
            return
        for alcd, alid, text in alarms:
            code = code_of(alcd) or 0
            survey.alarms.append(ListedAlarm(_text(alid), code & 0x7F, code >= 0x80, _text(text)))

    async def _rows(self, function: int, what: str, id_kind: str) -> list[list[Item]]:
        try:
            reply = await self._host.connection.request(1, function, EMPTY_LIST)
            rows = _triples(decode(reply.body))
        except Aborted:
            self._survey.gaps.append(f"{what}: S1F{function} was aborted")
        except (Unanswered, ValueError) as error:
            self._survey.gaps.append(f"{what}: {error}")
        else:
            if rows and (name := _first_format(reply.body)):
                self._survey.id_types.setdefault(id_kind, name)
            return rows
        return []


def _text(item: Item) -> str:
    value = single(item)
    return "" if value is None else str(value)


def _triples(item: Item) -> list[list[Item]]:
    return [[*row, None, None][:3] for row in as_list(item) if isinstance(row, list) and row]


def _first_format(body: bytes) -> str | None:
    """The format of the first item that is no list."""
    position = 0
    while position < len(body) and body[position] < 4:
        position += 1 + body[position]
    name = FORMAT_NAMES.get(body[position] >> 2, "") if position < len(body) else ""
    return name if name[:1] in ("U", "I", "A") else None
