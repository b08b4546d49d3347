"""Asks a GEM tool for its variables, events and alarms. Nothing here changes the tool."""

from dataclasses import dataclass, field

from e10agent.config.profile import Profile
from e10agent.config.secs import SecsLink
from e10agent.errors import BadEvent
from e10agent.mapping.drafts.gem_lists import (
    DATA_VARIABLES,
    EVENTS,
    STATUS_VARIABLES,
    GemLists,
    Listed,
    item_text,
)
from e10agent.protocols.secs.errors import Aborted, LinkLost, Unanswered
from e10agent.protocols.secs.items import FORMAT_NAMES, as_list, decode
from e10agent.sources.secs_link.host import ARE_YOU_THERE, Host
from e10agent.sources.secs_link.messages import EMPTY_LIST
from e10agent.sources.secs_link.visit import visit


@dataclass
class LinkSurvey:
    model: str = ""
    lists: GemLists = field(default_factory=GemLists)
    # The item formats in which the tool wrote its IDs, under the keys `vid` and `ceid`.
    id_types: dict[str, str] = field(default_factory=dict)
    # Each request that got no answer, and why.
    unanswered: list[str] = field(default_factory=list)


async def survey_tool(settings: SecsLink) -> LinkSurvey:
    """Raise `LinkLost` or `Unanswered` if the tool does not communicate at all."""
    survey = LinkSurvey()
    async with visit(settings, Profile()) as host:
        try:
            survey.model = item_text(await host.ask(*ARE_YOU_THERE))
        except Aborted:
            raise
        except Unanswered as error:
            survey.unanswered.append(f"model: {error}")
        try:
            await _ask_for_lists(host, survey)
        except LinkLost as error:
            survey.unanswered.append(f"all further lists: {error}")
    return survey


async def _ask_for_lists(host: Host, survey: LinkSurvey) -> None:
    if variables := await _ask_for_names(host, survey, STATUS_VARIABLES, "status variables"):
        try:
            values = as_list(await host.ask(1, 3, EMPTY_LIST))
        except Unanswered as error:
            survey.unanswered.append(f"values: {error}")
        else:
            if len(values) == len(variables):
                survey.lists.values = dict(zip(variables, map(item_text, values), strict=True))
    await _ask_for_names(host, survey, DATA_VARIABLES, "data variables")
    await _ask_for_names(host, survey, EVENTS, "events")
    try:
        survey.lists.take_alarms(host.decode(await host.list_alarms()).item)
    except (Unanswered, BadEvent) as error:
        survey.unanswered.append(f"alarms: {error}")


async def _ask_for_names(host: Host, survey: LinkSurvey, kind: tuple[int, int], what: str) -> list[Listed]:
    """Send the request whose reply is of this `kind`."""
    stream, function = kind[0], kind[1] - 1
    try:
        reply = await host.connection.request(stream, function, EMPTY_LIST)
        rows = survey.lists.take_names(kind, decode(reply.body))
    except Aborted:
        survey.unanswered.append(f"{what}: S{stream}F{function} was aborted")
    except (Unanswered, ValueError) as error:
        survey.unanswered.append(f"{what}: {error}")
    else:
        if rows and (id_type := _first_format(reply.body)):
            survey.id_types.setdefault("ceid" if kind == EVENTS else "vid", id_type)
        return rows
    return []


def _first_format(body: bytes) -> str | None:
    """Return the format of the first item that is not a list, if an ID can have that format."""
    position = 0
    while position < len(body) and body[position] < 4:
        position += 1 + body[position]
    name = FORMAT_NAMES.get(body[position] >> 2, "") if position < len(body) else ""
    return name if name[:1] in ("U", "I", "A") else None
