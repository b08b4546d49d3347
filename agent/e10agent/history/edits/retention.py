"""Retention: replaces a tool's old events by summaries, without changing the `all` figures or the alarms.

`fold` replays one tool with the ordinary counting rules. An entity's summary is the machine's position at the
cut-off, with its totals and its failures. `journal/pruning.py` then stores the summary and deletes the old
rows.

The cut-off must not separate events that depend on each other. So it moves back to the start of anything that
spans it: a failure, an interval, the window of an amendment, or a state and the return of contact that it
belongs to.

For example, the cut-off is 1 March, and a failure lasts from 27 February to 2 March. The first replay finds
that failure. A second replay summarises the entity up to 27 February, and the failure's events stay as rows.

These rules hold too:

- An entity's last event is never summarised, so no newer event can be refused as too old.
- A repeat is deleted together with its original, whatever its own time is.
- All modules of a cluster tool get the same cut-off, and are stored in one transaction.
"""

from array import array
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import orjson

from e10agent.config.model import Config
from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.e10.instant_index import Offload
from e10agent.history.alarms.registry import alarm_kinds
from e10agent.history.clusters import cluster_of
from e10agent.history.history import History
from e10agent.history.replay import replay
from e10agent.journal.pruning import NO_ROW, ToolRows
from e10agent.times import DAY

# A silence of the whole journal that is longer than this may be a jump of the clock. The time after it is not
# trusted until events have arrived for _UNTRUSTED_FOR.
_LONGEST_SILENCE, _UNTRUSTED_FOR = 30 * DAY, 7 * DAY


def attested_time(days: Sequence[tuple[int, bool]], retention: int) -> int:
    """Return the latest time that the journal shows to have really passed.

    `days` has the sorted times of rows, each with whether the row was imported. A live event may have its
    time from the agent's clock. So after a long silence, live events prove nothing at first.
    """
    attested = resumed = days[0][0] if days else 0
    for (before, _), (time, is_imported) in pairwise(days):
        if time - before > min(_LONGEST_SILENCE, retention // 2) + DAY:
            resumed = time
        if is_imported or attested >= resumed or time >= resumed + _UNTRUSTED_FOR:
            attested = time
    return attested


def fold(
    config: Config, cutoff: int, offload: Offload, rows: ToolRows
) -> Iterator[tuple[list[Event], Sequence[int]]]:
    """Yield groups of summaries, each with the `seq` of the rows that it replaces."""
    reading = _Reading(config, rows, {}, cutoff)
    history = replay(reading.events, reading.new_history, offload, reading.place)
    cutoffs: dict[EntityKey, int] = {}
    units = _units(history)
    for unit in units:
        cutoffs |= dict.fromkeys(unit, _compacted_before(history, unit, reading.unsplittable, cutoff))
    if any(0 < compacted_before < cutoff for compacted_before in cutoffs.values()):
        reading = _Reading(config, rows, cutoffs, cutoff)
        history = replay(reading.events, reading.new_history, offload, reading.place)
    for unit in units:
        if cutoffs[unit[0]] and (
            keys := [key for key in unit if reading.old[key] or key in reading.summaries]
        ):
            seqs = sum((reading.old[key] for key in keys), array("q"))
            if seqs:
                seqs.extend(seq for key in keys for seq in reading.summaries.get(key, ()))
                yield [_summary(history, key, cutoffs[key]) for key in keys], seqs


class _Reading:
    """Notes which of a tool's rows are before the cut-off, while they are replayed."""

    def __init__(self, config: Config, rows: ToolRows, cutoffs: Mapping[EntityKey, int], cutoff: int) -> None:
        self._config, self._rows = config, rows
        self._compactions, self._cutoff = cutoffs, cutoff
        self._start()

    def _start(self) -> None:
        self.old: dict[EntityKey, array[int]] = defaultdict(lambda: array("q"))
        self.summaries: dict[EntityKey, list[int]] = defaultdict(list)
        # The ranges that the cut-off must not split, as start, end, start, end and so on.
        self.unsplittable: dict[EntityKey, array[int]] = defaultdict(lambda: array("q"))
        self._unplaced: deque[int] = deque()
        # The time of the last state that arrived, and the time of a return of contact since then.
        self._last_state: dict[EntityKey, int] = {}
        self._returned: dict[EntityKey, int] = {}
        # The start of each posted interval whose end has not been read yet.
        self._posted: dict[tuple[EntityKey, str], int] = {}

    def new_history(self) -> History:
        history = History(self._config, edges=(self._cutoff, *self._compactions.values()))
        history.fleet.compaction_cutoff_of = self._cutoff_of
        return history

    def events(self) -> Iterator[Event]:
        self._start()
        for seq, event in self._rows():
            if event.kind is Kind.IGNORED:
                self._sort(seq, event[:2], event.time)
                continue
            if event.kind is not Kind.COVERAGE:
                (self.summaries[event[:2]] if event.kind is Kind.SUMMARY else self._unplaced).append(seq)
            yield event

    def place(self, event: Event, instant: int) -> None:
        if event.kind is Kind.SUMMARY:
            return
        self._sort(self._unplaced.popleft(), key := event[:2], instant)
        if event.end is not None:
            self._keep_together(key, instant - event.slack, event.end + event.slack)
        if event.note and event.kind is Kind.HOLD:
            self._posted[key, event.key] = instant
        elif event.kind is Kind.RELEASE and (key, event.key) in self._posted:
            self._keep_together(key, self._posted.pop((key, event.key)), instant)
        # Whether the state of a "regained" event applies depends on the states just before and after it.
        elif event.state and event.kind is Kind.REGAINED:
            self._keep_together(key, self._last_state.get(key, instant), instant)
            self._returned[key] = instant
        elif event.state and event.kind not in (Kind.VOID, Kind.AMEND):
            self._keep_together(key, instant, self._returned.pop(key, instant))
            self._last_state[key] = instant

    def _cutoff_of(self, key: EntityKey) -> int:
        return self._compactions.get(key) or self._cutoff

    def _sort(self, seq: int, key: EntityKey, instant: int) -> None:
        if seq != NO_ROW and instant < self._cutoff_of(key):
            self.old[key].append(seq)

    def _keep_together(self, key: EntityKey, start: int, end: int) -> None:
        if start < min(end, self._cutoff):
            self.unsplittable[key].extend((start, end))


def _units(history: History) -> list[list[EntityKey]]:
    units: list[list[EntityKey]] = []
    for tool in history.fleet.tools():
        keys, layout = (
            [(tool, module) for module in history.fleet.of_tool(tool)],
            history.config.tools.get(tool),
        )
        units += [keys] if layout and layout.is_cluster else [[key] for key in keys]
    return units


def _compacted_before(
    history: History, unit: list[EntityKey], unsplittable: Mapping[EntityKey, Sequence[int]], cutoff: int
) -> int:
    """Return the cut-off for these entities, or 0 if nothing more can be summarised."""
    timelines = [history.timeline(key) for key in unit]
    compacted_before = min(cutoff, max(timeline.last_time or 0 for timeline in timelines))
    whole = [pair for one in timelines for pair in one.amendments.spans()]
    whole += (
        pair for key in unit for pair in zip(unsplittable[key][::2], unsplittable[key][1::2], strict=True)
    )
    for start, end in sorted(whole, reverse=True):
        if start < compacted_before <= end:
            compacted_before = start
    return (
        compacted_before
        if compacted_before > max(timeline.compacted_before or 0 for timeline in timelines)
        else 0
    )


def _summary(history: History, key: EntityKey, compacted_before: int) -> Event:
    landmarks = [time for kind in alarm_kinds(history) for time in kind.landmarks(key, compacted_before)]
    summary = history.timeline(key).summary(landmarks)
    summary["measurements"] = history.samples.summary(key, compacted_before)
    if cluster := cluster_of(history, key[0]):
        summary["cluster"] = cluster.summary(compacted_before)
    return Event(*key, compacted_before, kind=Kind.SUMMARY, note=orjson.dumps(summary).decode())
