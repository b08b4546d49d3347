"""Builds one tool's history from its events, in memory that does not grow with the number of its
heartbeats."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

from e10agent.e10.entries import NEVER
from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.e10.instant_index import Offload
from e10agent.history.history import History

CHUNK_EVENTS = 4096
# Entries are evicted once in this many chunks, and this many chunks of them are kept.
_CHUNKS_KEPT = 4
_SUMMARY = Kind.SUMMARY

# The earliest time in a chunk, by entity.
_Earliest = dict[EntityKey, int]


def replay(
    events: Callable[[], Iterable[Event]],
    new_history: Callable[[], History],
    offload: Offload,
    placed: Callable[[Event, int], object] | None = None,
) -> History:
    """Return a history that has all totals, but only the later entries if the history is long.

    It makes up to three tries, and calls `events` for each. The first try assumes that the events are in
    order of time, and notes where they are not. The second keeps the entries that those late events need. The
    third evicts nothing.
    """

    def attempt(chunks: Iterable[list[Event]], needed: Callable[[int, EntityKey], int]) -> History | None:
        history = new_history()
        for number, chunk in enumerate(chunks):
            for key, timeline in (
                history.fleet.timelines.items() if number and not number % _CHUNKS_KEPT else ()
            ):
                timeline.evict_entries(NEVER, _CHUNKS_KEPT * CHUNK_EVENTS, needed(number, key), offload)
            if history.fleet.extend(chunk, placed):
                return None
        return history

    summaries: list[Event] = []
    earliest: list[_Earliest] = []
    first_chunks = _noting(_chunks(events()), summaries, earliest)
    if history := attempt(first_chunks, lambda number, key: NEVER):
        return history
    for _ in first_chunks:
        pass
    for later, sooner in zip(earliest[::-1], earliest[-2::-1], strict=False):
        sooner |= {key: min(time, sooner.get(key, NEVER)) for key, time in later.items()}

    def summaries_first() -> Iterator[list[Event]]:
        for number, chunk in enumerate(_chunks(events())):
            yield list(chain(() if number else summaries, (one for one in chunk if one.kind is not _SUMMARY)))

    if history := attempt(summaries_first(), lambda number, key: earliest[number].get(key, NEVER)):
        return history
    history = new_history()
    history.fleet.extend(events(), placed)
    return history


def _chunks(events: Iterable[Event]) -> Iterator[list[Event]]:
    stream = iter(events)
    while chunk := list(islice(stream, CHUNK_EVENTS)):
        yield chunk


def _noting(
    chunks: Iterable[list[Event]], summaries: list[Event], earliest: list[_Earliest]
) -> Iterator[list[Event]]:
    for number, chunk in enumerate(chunks):
        times: _Earliest = {}
        earliest.append(times)
        for event in chunk if number or len(chunk) == CHUNK_EVENTS else ():
            if event.kind is _SUMMARY:
                summaries.append(event)
            elif event.time < times.get(key := event[:2], NEVER):
                times[key] = event.time
        yield chunk
