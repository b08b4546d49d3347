"""Derives one entity's states from live samples, which may come late, out of order, or not at all.

A sample first waits for `max_delay`, so that earlier ones can still be put before it. It then goes into the
`Track`, whose changes are *certain*. But a failure must show at once, and some states begin with no sample,
as when a counter stands still. So a timer works out on a copy of the track what will follow if no more
samples come. Those changes are stored as *forecasts*.

Invariants:

- Only samples and losses move the track on. So it ends with the same states as a file of those samples.
- The journal has the certain changes, followed by `Saved.forecast`. A forecast that becomes certain is not
  stored again. One that a later sample contradicts is voided.
- All that must survive a restart is in `Saved`.

For example, the rule is "down if the red lamp is on", with a `min_duration` of 5 s:

    08:00:00  red on     Nothing is certain yet.
    08:00:05  (timer)    The forecast "down from 08:00:00" is stored, once `max_delay` has also passed.
    08:00:09  red off    This sample is late: it is dated 08:00:03. The forecast is voided.
"""

from bisect import insort
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby, islice
from operator import itemgetter

from e10agent.config.conditions import value_of
from e10agent.e10.events import Event, Kind
from e10agent.mapping.signals.rules import NO_RULE, Rules
from e10agent.mapping.signals.samples import RESENT, RETAINED, RETAINED_UNDATED, Readings, Sample
from e10agent.mapping.signals.track import BRIEF_DOUBT, Change, Memory, Track
from e10agent.times import MINUTE

# How many samples can wait for earlier ones. With more, the oldest go into the track.
MAX_WAITING = 2000
# While samples come, a lasting state is stored again this often.
_AGAIN_EVERY = MINUTE


@dataclass(slots=True)
class Saved:
    """The field names are stored as JSON keys."""

    # Checksums of the rules, and of where the signals are read from.
    rules: int
    places: int
    track: Memory = field(default_factory=Memory)
    # The samples that wait until an outage is judged, in order of arrival.
    held: list[Sample] = field(default_factory=list)
    # The samples that wait because an earlier one may still come, in order of time.
    waiting: list[Sample] = field(default_factory=list)
    # The time of the newest sample and when that arrived, and the least time that any has taken to arrive.
    newest: int = 0
    arrived: int = 0
    lag: int | None = None
    # For each signal: the time of its newest reading, and its value in the last retained message.
    read: dict[str, int] = field(default_factory=dict)
    retained: Readings = field(default_factory=dict)
    # The stored forecasts with their events' ids, and the time up to which they were worked out.
    forecast: list[tuple[Change, str]] = field(default_factory=list)
    foreseen: int = 0
    # The last certain state that was journalled, with its id.
    last: tuple[Change, str] | None = None
    # How many forecasts were voided, and the time of the latest.
    voids: int = 0
    voided: int = 0


class Follower:
    """The public methods return events. The caller must store them in one transaction with `saved`."""

    def __init__(
        self, saved: Saved, rules: Rules, blank: Event, stale_after: int | None, warn: Callable[[str], None]
    ) -> None:
        """`blank` has the fields that all the entity's events share. `warn` gets messages for the user."""
        self.saved, self._blank, self._warn = saved, blank, warn
        self._track = Track(saved.track, rules, stale_after)
        # Whether the passing of time can change the forecast.
        self.is_open = True
        self._is_undecided = False
        self._only_old_since = 0
        # The last stored change, if it has a doubt that the user has not been warned of yet.
        self._doubted: Change | None = None

    def adopt_rules(self, since: int) -> list[Event]:
        """Switch to changed rules. The signals keep their values, unless they are read from other places."""
        saved, track, rules = self.saved, self._track, self._track.rules
        if (saved.rules, saved.places) == (rules.checksum, rules.places):
            return []
        start = max(self._sender_time(since), saved.newest)
        # The forecasts were right under the old rules, so they become certain.
        if saved.forecast:
            saved.last, saved.forecast = saved.forecast[-1], []
            saved.track.told = saved.last[0]
            saved.track.decided = max(saved.track.decided, saved.last[0].time)
        changes = track.break_off(start, forget=saved.places != rules.places)
        saved.track.rule, saved.track.latest = NO_RULE, start
        if saved.places != rules.places:
            saved.waiting, saved.held, saved.read, saved.retained = [], [], {}, {}
        elif saved.track.values or saved.waiting:
            readings = {name: text for one in saved.waiting for name, text in (one.readings or {}).items()}
            is_lost = any(one.readings is None for one in saved.waiting)
            details = saved.waiting[-1].details if saved.waiting else saved.track.details
            saved.waiting = [Sample(start + 1, None if is_lost else readings, details=details)]
        saved.rules, saved.places = rules.checksum, rules.places
        return self._journal(changes)

    def take(self, samples: list[Sample], arrival: int) -> list[Event]:
        """Take samples in order of arrival.

        A loss of contact with no `reason` comes from the link, and is dated by the agent's clock.
        """
        changes: list[Change] = []
        is_heard, taken = False, 0
        for (is_loss, is_retained), group in groupby(
            samples, lambda s: (s.readings is None, _is_retained(s))
        ):
            run, following = list(group), islice(samples, taken, None)
            taken += len(run)
            if is_loss:
                is_heard = False
                changes += self._lose(run)
            else:
                is_heard |= (self._take_retained if is_retained else self._take)(
                    run, following, arrival, changes
                )
        changes += self._advance(self.saved.newest - self._track.rules.max_delay)
        events, self.is_open = self._journal(changes), True
        if not (self.saved.track.steps or self.saved.waiting):
            # Contact is lost. That explains the unknown state, so no warning is needed.
            self._doubted = None
        return self._repeat_state() if is_heard and not events else events

    def update_forecast(self, time: int, *, is_final: bool = False) -> list[Event]:
        """Forecast up to this time of the agent's clock. With `is_final`, no sample is still on its way."""
        saved = self.saved
        # This is the present by the sender's clock, even if that clock is wrong.
        present = saved.newest + max(time - saved.arrived, 0)
        present += 1 if is_final else -self._track.rules.max_delay
        due = self._forecast(present)
        kept = self._count_forecast(due)
        # An earlier forecast may have looked further ahead.
        if kept == len(due):
            if self._doubted and not self._is_undecided and present - self._doubted.time >= BRIEF_DOUBT:
                self._warn(self._doubted.doubt)
                self._doubted = None
            return []
        events, saved.foreseen = self._void(kept), present
        saved.forecast += [self._with_id(change) for change in due[kept:]]
        return events + [self._event(*one) for one in saved.forecast[kept:]]

    def start_again(self) -> list[Event]:
        """Forget all samples. The source has voided them, and will send them again with better times."""
        events, old = self._void(0), self.saved
        self.saved = Saved(old.rules, old.places, voids=old.voids, voided=old.voided)
        self._track.memory = self.saved.track
        return events

    def _sender_time(self, time: int) -> int:
        return time - (self.saved.lag or 0)

    def _lose(self, losses: list[Sample]) -> Iterator[Change]:
        for loss in losses:
            if loss.reason:
                # The source may still take this loss back, so it waits like a sample.
                insort(self.saved.waiting, loss, key=itemgetter(0))
            else:
                yield from self._interrupt(self._sender_time(loss.time))

    def _time_for_late(self, following: Iterable[Sample], arrival: int) -> int:
        """Return the time for a sample that came too late for its own time.

        That is its arrival, but no later than the samples that came with it.
        """
        open_from = self._open_from()
        times = (one.time for one in following if one.readings is not None and not _is_retained(one))
        return min((time for time in times if time >= open_from), default=self._sender_time(arrival))

    def _take(
        self, run: list[Sample], following: Iterable[Sample], arrival: int, changes: list[Change]
    ) -> bool:
        """Add the samples to those that wait. Return whether any of them was new."""
        saved, memory, is_news = self.saved, self.saved.track, False
        ordered = sorted(run, key=itemgetter(0))
        lag = max(arrival - ordered[-1].time, 0)
        saved.lag = lag if saved.lag is None else min(lag, saved.lag)
        open_from, present = self._open_from(), self._time_for_late(following, arrival)
        for sample in ordered:
            if sample.note == RESENT and sample.time < max(open_from, 0 if memory.steps else saved.newest):
                self._only_old_since = 0
                continue
            if sample.time < open_from and memory.steps:
                self._warn("a sample came later than `max_delay` allows")
                readings = {
                    n: v for n, v in (sample.readings or {}).items() if sample.time > saved.read.get(n, 0)
                }
                if not readings:
                    continue
                sample = sample._replace(readings=readings)
            self._wait(sample, present, arrival)
            is_news = True
        self._only_old_since = 0 if is_news else self._only_old_since or arrival
        if not is_news and arrival - self._only_old_since > MINUTE:
            # The sender's clock may have been set back.
            changes += self._interrupt(saved.newest)
        return is_news

    def _open_from(self) -> int:
        return max(self.saved.track.latest, self.saved.track.decided + 1)

    def _wait(self, sample: Sample, present: int, arrival: int) -> None:
        saved = self.saved
        saved.read |= {name: max(sample.time, saved.read.get(name, 0)) for name in sample.readings or ()}
        if sample.time < self._open_from():
            sample = sample._replace(time=present)
        insort(saved.waiting, sample, key=itemgetter(0))
        if sample.time >= saved.newest:
            saved.newest, saved.arrived = sample.time, arrival

    def _take_retained(
        self, samples: list[Sample], following: Iterable[Sample], arrival: int, changes: list[Change]
    ) -> bool:
        """Take retained samples. A value that differs from the known one shows that a message was missed."""
        saved, ahead = self.saved, self._track.copy()
        for sample in saved.waiting:
            ahead.add(sample)
        known, accepted, has_missed = ahead.memory.values, [], False
        for sample in sorted(samples, key=itemgetter(0)):
            readings, is_news = {}, False
            for name, text in (sample.readings or {}).items():
                differs = known.get(name) != (None if text is None else value_of(text))
                if differs and name in known:
                    if sample.note == RETAINED and sample.time < saved.read.get(name, 0):
                        continue
                    has_missed = True
                    # The value may be left over from before the last one, or it was sent again and dropped.
                    if sample.note == RETAINED_UNDATED and saved.retained.get(name, "") == text:
                        continue
                readings[name], is_news = text, is_news or differs
            saved.retained |= sample.readings or {}
            accepted.append((sample._replace(readings=readings), is_news))
        if has_missed:
            changes += self._interrupt(self._sender_time(min(one.since for one in samples)))
        fresh = [sample for sample, is_news in accepted if sample.readings and (is_news or has_missed)]
        present = self._time_for_late(following, arrival)
        for sample in fresh:
            self._wait(sample, present, arrival)
        return bool(fresh)

    def _interrupt(self, time: int) -> list[Change]:
        changes = self._advance(self.saved.newest + 1, everything=True) + self._track.interrupt(time)
        self.saved.read = {}
        return changes

    def _advance(self, time: int, *, everything: bool = False) -> list[Change]:
        """Move the waiting samples from before `time` into the track."""
        waiting, track = self.saved.waiting, self._track
        count = len(waiting) if everything else sum(sample.time < time for sample in waiting)
        count = max(count, len(waiting) - MAX_WAITING)
        changes = [change for sample in waiting[:count] for change in track.add(sample)]
        del waiting[:count]
        return changes + track.settle(track.memory.latest) if count else changes

    def _forecast(self, present: int) -> list[Change]:
        saved, ahead = self.saved, self._track.copy()
        due = [sample for sample in saved.waiting if sample.time < present]
        changes = [change for sample in due for change in ahead.add(sample)]
        changes += ahead.settle(max(present, ahead.memory.latest))
        self._is_undecided = ahead.is_waiting
        self.is_open = (
            ahead.is_waiting or len(due) < len(saved.waiting) or ahead.may_fall_silent or bool(self._doubted)
        )
        return changes

    def _count_forecast(self, changes: list[Change]) -> int:
        """Count how many of the first changes are already stored as forecasts."""
        pairs = enumerate(zip(changes, self.saved.forecast, strict=False))
        same = (at for at, (change, (told, _)) in pairs if not change.is_like(told))
        return next(same, min(len(changes), len(self.saved.forecast)))

    def _journal(self, certain: list[Change]) -> list[Event]:
        saved, events = self.saved, []
        if saved.forecast:
            events = self._void(self._count_forecast(certain + self._forecast(saved.foreseen)))
        told, saved.forecast = saved.forecast[: len(certain)], saved.forecast[len(certain) :]
        news = [self._with_id(change) for change in certain[len(told) :]]
        saved.last = (told + news)[-1] if certain else saved.last
        return events + [self._event(*one) for one in news]

    def _void(self, kept: int) -> list[Event]:
        saved = self.saved
        wrong, saved.forecast = saved.forecast[kept:], saved.forecast[:kept]
        if wrong:
            saved.voids, saved.voided = saved.voids + 1, max(saved.voided, wrong[-1][0].time)
        blank = self._blank._replace(kind=Kind.VOID)
        return [blank._replace(time=change.time, state=change.state, key=name) for change, name in wrong]

    def _with_id(self, change: Change) -> tuple[Change, str]:
        """Give the change an id if it might equal a voided event, because the core would void it too."""
        if self._doubted and change.time - self._doubted.time >= BRIEF_DOUBT:
            self._warn(self._doubted.doubt)
        self._doubted = change if change.doubt else None
        self.is_open |= bool(self._doubted)
        is_in_reach = change.time <= self.saved.voided
        return change, f"signals {self.saved.voids} {change.time} {change.state}" if is_in_reach else ""

    def _repeat_state(self) -> list[Event]:
        """Store the state again: once a minute, or with `stale_after` for each sample, to show life."""
        saved, reached = self.saved, self._track.reached()
        if (
            not saved.forecast
            and saved.last
            and reached
            and reached.time >= saved.last[0].time + _AGAIN_EVERY
        ):
            saved.last = self._with_id(reached)
        elif not self._track.stale_after:
            return []
        latest = saved.forecast[-1] if saved.forecast else saved.last
        return [self._event(*latest)] if latest else []

    def _event(self, change: Change, name: str) -> Event:
        return change.event(self._blank)._replace(id=name)


def _is_retained(sample: Sample) -> bool:
    return sample.note in (RETAINED, RETAINED_UNDATED)
