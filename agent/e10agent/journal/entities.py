"""Which entities a journal has, and the limit on those that the config does not list."""

from collections.abc import Iterable, Iterator

from e10agent.config.model import Config
from e10agent.e10.events import DATA_KINDS, EntityKey, Event, Kind, entity_name
from e10agent.errors import UserError
from e10agent.journal.index import stored_entities
from e10agent.journal.reading import Tail

_OF_AN_ENTITY = (*DATA_KINDS, Kind.SUMMARY)


def entities_of(tail: Tail, tool: str) -> set[EntityKey]:
    """Return the tool's entities that have events. This reads all of the tool's rows."""
    return {event[:2] for event in tail.tool_events(tool) if event.kind in _OF_AN_ENTITY}


def within_limit(events: Iterable[Event], tail: Tail, config: Config) -> Iterator[Event]:
    """Yield the events, and raise UserError at the first entity that exceeds the limit."""
    limit, seen = config.limits.discovered_entities, set[EntityKey]()
    # The index also lists the entities of undone imports. The slow exact count is made only at the limit.
    known, is_exact = _unlisted(stored_entities(tail.connection), config), False
    for event in events:
        if (key := event[:2]) not in seen and event.kind in _OF_AN_ENTITY and not config.lists(*key):
            if len(known) >= limit and not is_exact:
                stored = (one for tool in tail.tools() for one in entities_of(tail, tool))
                known, is_exact = seen | _unlisted(stored, config), True
            if len(known) >= limit and key not in known:
                raise UserError(
                    f"{entity_name(*key)!r} would exceed `limits.discovered_entities`, which is {limit:,}. "
                    "Check that the right column was read as the tool's name. If it was, raise the limit"
                )
            seen.add(key)
            known.add(key)
        yield event


def _unlisted(keys: Iterable[EntityKey], config: Config) -> set[EntityKey]:
    return {key for key in keys if not config.lists(*key)}
