"""Tells a sender's wrong clock from events that are merely late, and dates its events by the agent's clock.

An event's *lag* is its arrival minus its own time. A backlog is sent faster than it happened, so its lags
fall. A clock that is behind gives the same lag for one event after another, while time passes between them:

    arrives  own time  lag
    16:00    08:00     8 h    This is stored at 08:00, since it may be late.
    16:20    08:20     8 h    The clock is 8 h behind. The first event is moved to 16:00, and this is 16:20.

From then on every event is moved by that offset, even a late one. `SenderClock` keeps the offset, and the
current *run* of suspect events that have one lag.

Invariants:

- No event is placed after its arrival. So a smaller lag corrects the offset at once.
- A moved event keeps its own time in `stamp`, so that the core still recognises its repeats.

A retained event, or one from before a restart, can't be moved. When the events after it are moved, the time
between is unknown, unless the clock was seen to be right earlier. Otherwise that state would last 8 h too
long.

An event from a clock that is ahead is dated by its arrival. In a backlog, it is moved back by the clock's
last offset instead, so that the backlog's states keep their lengths.
"""

from dataclasses import dataclass, field

from e10agent.e10.events import Event
from e10agent.times import HOUR, MINUTE, SECOND

# An event with no more lag than this is on time.
ON_TIME = 5 * SECOND
# A smaller lag is taken for a delay in transport, unless it puts the sender's events out of order.
_WORTH_CORRECTING = 2 * MINUTE
# Time zones differ by whole multiples of this.
_ZONE_STEP = 15 * MINUTE
_TOLERANCE = 2_500_000
_MOST_SUSPECTS = 1000
_PROOFS_OF_A_RIGHT_CLOCK = 3


@dataclass(slots=True)
class _Run:
    """Events in a row that had one lag."""

    first_arrival: int
    first_time: int
    lag: int
    # Whether the event before it was late by another amount, as in a backlog.
    follows_late: bool
    # Each event as it was stored, and its own time.
    events: list[tuple[Event, int]] = field(default_factory=list)

    def takes(self, lag: int, arrival: int, own: int) -> bool:
        # Times in whole seconds give lags that differ by up to a second. Clocks also drift.
        slack = SECOND // 2 + SECOND * (own % SECOND == 0) + (arrival - self.first_arrival) // 5000
        return abs(lag - self.lag) <= slack

    def add_waited(self, event: Event, own: int, lag: int) -> None:
        """Add an event from a backlog to the run, if the same wrong clock can have dated it."""
        if own > self.events[-1][1] and lag >= self.lag - _TOLERANCE and len(self.events) < _MOST_SUSPECTS:
            self.events.append((event, own))

    def shows_a_wrong_clock(self, arrival: int, own: int) -> bool:
        """Whether the run proves a wrong clock, together with one more event that is not in `events` yet."""
        span, count = arrival - self.first_arrival, len(self.events) + 1
        if 2 * (own - self.first_time) < span:
            return False
        if self.follows_late:
            return count >= 4 and span >= MINUTE
        if _is_nearly_whole(self.lag, _ZONE_STEP):
            return span >= SECOND
        return span >= MINUTE or (count >= 3 and span >= 2 * SECOND)


@dataclass(slots=True)
class SenderClock:
    """The first four fields are stored."""

    behind: int = 0
    ahead: int = 0
    # How often the clock was set back. This is added to each stamp, so that a time that comes twice is not
    # taken for a repeat.
    passes: int = 0
    # Whether an event has been placed at its arrival, by the sender's clock or by a correction.
    was_right: bool = False
    _latest: int = 0
    # The latest own time that was right with no correction.
    _right_until: int = 0
    _last_was_late: bool = False
    _on_time_in_a_row: int = 0
    _run: _Run | None = None

    def stored(self) -> tuple[int, int, int, bool]:
        return self.behind, self.ahead, self.passes, self.was_right

    def place(self, event: Event, arrival: int, *, is_live: bool) -> tuple[Event, list[tuple[Event, Event]]]:
        """Return the event at its right time, and each misplaced earlier event with its replacement."""
        moved: list[tuple[Event, Event]] = []
        if event.stamp:
            event = self._from_the_future(event, event.stamp, is_live)
        elif self.behind or arrival - event.time > ON_TIME:
            event, moved = self._from_the_past(event, arrival, is_live)
        else:
            self._run, self._last_was_late = None, False
            self._right_until = max(self._right_until, event.time)
        if not self.was_right:
            self.was_right = arrival - event.time <= ON_TIME or bool(moved)
        if event.time > self._latest:
            self._latest = event.time
        return event, moved

    def _from_the_future(self, event: Event, stamp: int, is_live: bool) -> Event:
        ahead, time = stamp - event.time, event.time
        self.behind, self._run, self._last_was_late = 0, None, False
        if is_live and abs(ahead - self.ahead) > _TOLERANCE:
            self.passes += abs(self.ahead - ahead - HOUR) <= _TOLERANCE
            self.ahead = ahead
        elif not is_live and self.ahead - ahead > ON_TIME and stamp - self.ahead >= self._latest:
            time = stamp - self.ahead
        return event._replace(time=time, stamp=stamp + self.passes)

    def _from_the_past(
        self, event: Event, arrival: int, is_live: bool
    ) -> tuple[Event, list[tuple[Event, Event]]]:
        own, lag = event.time, arrival - event.time
        if own <= self._right_until and self.behind - lag > ON_TIME:
            # This is a resend from before the clock went back, unless more events with the same lag follow.
            moved = self._judge(event, own, arrival) if is_live else []
            return self._shifted(event, own, arrival) if moved else event, moved
        if lag <= ON_TIME:
            # One such event does not prove that the clock is right. It may have had no time of its own.
            self._run, self._last_was_late = None, False
            self._on_time_in_a_row += 1
            if self._on_time_in_a_row >= _PROOFS_OF_A_RIGHT_CLOCK:
                self.behind = 0
            return event, []
        self._on_time_in_a_row = 0
        if (gain := self.behind - lag) > _TOLERANCE:
            self.behind = _offset(lag) if gain < _WORTH_CORRECTING or _is_nearly_whole(gain, HOUR) else 0
        elif is_live and self.behind >= HOUR and abs(gain + HOUR) <= _TOLERANCE and not self._last_was_late:
            # A clock that is known to show local time has gone back in the autumn.
            self.behind, self.passes = self.behind + HOUR, self.passes + 1
        if not is_live:
            event = self._shifted(event, own, arrival)
            if self._run:
                self._run.add_waited(event, own, lag)
            return event, []
        moved = self._judge(self._shifted(event, own, arrival), own, arrival)
        return self._shifted(event, own, arrival), moved

    def _judge(self, event: Event, own: int, arrival: int) -> list[tuple[Event, Event]]:
        lag, late, run = arrival - own, arrival - event.time, self._run
        if not (run and run.takes(lag, arrival, own)):
            is_suspect = late > _WORTH_CORRECTING or (late > ON_TIME and event.time < self._latest)
            run = self._run = _Run(arrival, own, lag, self._last_was_late) if is_suspect else None
        self._last_was_late = late > ON_TIME
        if run is None:
            return []
        if not run.shows_a_wrong_clock(arrival, own):
            run.events += [(event, own)] * (len(run.events) < _MOST_SUSPECTS)
            return []
        self.behind, self.passes = _offset(min(lag, run.lag)), self.passes + 1
        self.ahead, self._run, self._last_was_late = 0, None, False
        return [(stored, self._shifted(stored, time, arrival)) for stored, time in run.events]

    def _shifted(self, event: Event, own: int, arrival: int) -> Event:
        if not self.behind:
            return event
        return event._replace(time=min(own + self.behind, arrival), stamp=own + self.passes)


def _is_nearly_whole(length: int, step: int) -> bool:
    steps = round(length / step)
    return steps > 0 and abs(length - steps * step) <= _TOLERANCE


def _offset(lag: int) -> int:
    return round(lag / _ZONE_STEP) * _ZONE_STEP if _is_nearly_whole(lag, _ZONE_STEP) else lag
