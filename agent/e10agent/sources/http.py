"""Native events that are posted over HTTP."""

from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.e10.events import Event
from e10agent.errors import BadEvent, UserError
from e10agent.sources.json_documents import MAX_ITEMS, parse_document
from e10agent.sources.mapping import Mapper
from e10agent.sources.records import native_record


class TooManyEvents(UserError):
    pass


def posted_document(body: bytes) -> object:
    try:
        return parse_document(body)
    except BadEvent as error:
        is_undecodable = isinstance(error.__context__, UnicodeError)
        raise UserError("the body is not UTF-8" if is_undecodable else str(error)) from None


def posted_events(body: bytes, config: Config, arrival: int) -> list[Event]:
    """All of them, or none."""
    document, profile = posted_document(body), Profile()
    items, mapper, events = (
        document if isinstance(document, list) else [document],
        Mapper(config, profile),
        [],
    )
    if len(items) > MAX_ITEMS:
        raise TooManyEvents(f"the array has over {MAX_ITEMS:,} events")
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
