"""Derives states from the samples of files. The samples may come in any order."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache
from itertools import chain, pairwise
from operator import itemgetter
from statistics import median_low

from e10agent.config.model import Config
from e10agent.e10.events import EntityKey, Event, Kind, entity_name
from e10agent.mapping.signals.rules import Rules
from e10agent.mapping.signals.samples import Sample, content_of, counts_of, is_sample
from e10agent.mapping.signals.track import BRIEF_DOUBT, Change, Memory, Track
from e10agent.text import counted
from e10agent.times import format_time

_SHOWN, _MANY = 5, 30


def with_states(events: Iterable[Event], config: Config, note: Callable[[str], None]) -> Iterator[Event]:
    """Yield the events, with states in place of the samples. The states come after all are read."""
    samples: defaultdict[EntityKey, list[Sample]] = defaultdict(list)
    profiles: dict[EntityKey, str] = {}
    # Most samples are like an earlier one, and share its readings.
    content = lru_cache(10_000)(content_of)
    for event in events:
        if not event.key:
            yield event
        elif is_sample(event):
            profiles[event[:2]], readings = content(event.key)
            samples[event[:2]].append(Sample.of(event, readings))
            yield from counts_of(event)
        else:
            if event[:2] in samples:
                note_contact_event(samples[event[:2]], event)
            yield event
    end = max((sample.time for own in samples.values() for sample in own), default=0)
    rules_of = cache(lambda name: Rules(config.profile(name)))
    doubts: dict[str, str] = {}
    gaps: list[str] = []
    slow: list[str] = []
    counts: Counter[str] = Counter()
    for entity, own in samples.items():
        track = Track(Memory(), rules_of(profiles[entity]), config.settings_of(entity[0]).stale_after)
        blank = Event(*entity, 0, mes=config.profile(profiles[entity]).role == "mes")
        for start, stop in [] if track.stale_after else _gaps_in(own, end, bool(track.rules.counters)):
            gaps.append(f"{entity_name(*entity)} from {format_time(start)} to {format_time(stop)}")
            own.append(Sample(start, None, "silence"))
        counters = track.rules.counters.items()
        slow += (f"{n} of {entity_name(*entity)}" for n, still in counters if _is_slow(own, n, still))
        for change, following in pairwise(chain(changes_of(track, own, end), [None])):
            assert change, "only the last is None"
            if change.doubt and (not following or following.time - change.time >= BRIEF_DOUBT):
                counts[change.doubt] += 1
                doubts.setdefault(change.doubt, f"{entity_name(*entity)} at {format_time(change.time)}")
            yield change.event(blank)
    for doubt, count in counts.most_common(_SHOWN):
        note(f"The state is unknown {counted(count, 'time')}, first for {doubts[doubt]}: {doubt}")
    if slow:
        note(
            f"{'; '.join(slow[:_SHOWN])}: nearly every change comes later than `unchanged for` waits, so it "
            "always counts as stopped. Is that time shorter than a cycle, or than the time between samples?"
        )
    if gaps:
        note(f"Steady samples are missing for {'; '.join(gaps[:_SHOWN])}. That time is unknown.")


def _gaps_in(samples: list[Sample], end: int, has_counters: bool) -> list[tuple[int, int]]:
    """Return the periods in which many samples are missing, if samples otherwise come at a steady pace."""
    readings = sorted((sample for sample in samples if sample.readings), key=itemgetter(0))
    times = sorted({end, *(sample.time for sample in readings)})
    pauses = [later - earlier for earlier, later in pairwise(times)]
    # A blinking lamp or a counter that is logged only when it changes has a steady pace too, until it stops.
    repeats = sum(earlier.readings == later.readings for earlier, later in pairwise(readings))
    is_measured = not has_counters and len({id(sample.readings) for sample in readings}) >= _MANY
    if len(pauses) < _MANY or not (is_measured or repeats >= _MANY):
        return []
    usual = median_low(pauses)
    if sum(usual / 2 <= pause <= 2 * usual for pause in pauses) <= 0.95 * len(pauses):
        return []
    return [(earlier, later) for earlier, later in pairwise(times) if later - earlier > _MANY * usual]


def _is_slow(samples: list[Sample], name: str, still: int) -> bool:
    """Whether a counter changes often, but nearly always more than `still` after its last change."""
    ordered = sorted(samples, key=itemgetter(0))
    read = ((one.time, one.readings[name]) for one in ordered if one.readings and name in one.readings)
    moves = [time for (_, before), (time, value) in pairwise(read) if value != before]
    stops = sum(later - earlier >= still for earlier, later in pairwise(moves))
    return stops >= max(_MANY, 0.95 * (len(moves) - 1))


def changes_of(track: Track, samples: Iterable[Sample], end: int) -> Iterator[Change]:
    for sample in sorted(samples, key=itemgetter(0)):
        yield from track.add(sample)
    yield from track.finish(end)
    # A report's period runs to its last event.
    if (last := track.reached()) and not last.is_like(track.memory.told or last):
        yield last


def note_contact_event(samples: list[Sample], contact_event: Event) -> None:
    """Add a source's loss of contact to the samples, or remove it if the source takes it back."""
    loss = Sample(contact_event.time, None, contact_event.key)
    if contact_event.kind is Kind.LOST:
        samples.append(loss)
    elif contact_event.kind is Kind.REGAINED and loss in samples[-100:]:
        samples.remove(loss)
