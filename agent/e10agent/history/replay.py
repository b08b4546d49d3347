"""One tool's history from its events, in memory that does not follow the number of its heartbeats."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

from e10agent.e10.entries import NEVER
from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.e10.instant_index import Shelve
from e10agent.history.history import History

EVENTS_A_LOT = 4096
# It lets go after so many lots, and keeps as many.
_LOTS_KEPT = 4
_SUMMARY = Kind.SUMMARY

# By entity, the earliest time in a lot.
_Earliest = dict[EntityKey, int]


def replay(
    events: Callable[[], Iterable[Event]],
    new_history: Callable[[], History],
    shelve: Shelve,
    placed: Callable[[Event, int], object] | None = None,
) -> History:
    """It has all totals, but of a long history only the later entries. `events` is called for each try.

    The first try takes the events to be in order of time, and notes where they are not. The second heeds
    that, and the third lets go of nothing.
    """

    def attempt(lots: Iterable[list[Event]], needed: Callable[[int, EntityKey], int]) -> History | None:
        history = new_history()
        for number, lot in enumerate(lots):
            for key, timeline in (
                history.fleet.timelines.items() if number and not number % _LOTS_KEPT else ()
            ):
                timeline.let_go_of_entries(NEVER, _LOTS_KEPT * EVENTS_A_LOT, needed(number, key), shelve)
            if history.fleet.extend(lot, placed):
                return None
        return history

    summaries: list[Event] = []
    earliest: list[_Earliest] = []
    first_lots = _noting(_lots(events()), summaries, earliest)
    if history := attempt(first_lots, lambda number, key: NEVER):
        return history
    for _ in first_lots:
        pass
    for later, sooner in zip(earliest[::-1], earliest[-2::-1], strict=False):
        sooner |= {key: min(time, sooner.get(key, NEVER)) for key, time in later.items()}

    def summaries_first() -> Iterator[list[Event]]:
        for number, lot in enumerate(_lots(events())):
            yield list(chain(() if number else summaries, (one for one in lot if one.kind is not _SUMMARY)))

    if history := attempt(summaries_first(), lambda number, key: earliest[number].get(key, NEVER)):
        return history
    history = new_history()
    history.fleet.extend(events(), placed)
    return history


def _lots(events: Iterable[Event]) -> Iterator[list[Event]]:
    stream = iter(events)
    while lot := list(islice(stream, EVENTS_A_LOT)):
        yield lot


def _noting(
    lots: Iterable[list[Event]], summaries: list[Event], earliest: list[_Earliest]
) -> Iterator[list[Event]]:
    for number, lot in enumerate(lots):
        times: _Earliest = {}
        earliest.append(times)
        for event in lot if number or len(lot) == EVENTS_A_LOT else ():
            if event.kind is _SUMMARY:
                summaries.append(event)
            elif event.time < times.get(key := event[:2], NEVER):
                times[key] = event.time
        yield lot
