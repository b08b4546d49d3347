"""Keeps each amendment with its failure, also when the failure moves.

An amendment says "the failure from 10:00 to 12:00 was caused by facilities", or "it was really a PM". Later,
a late event may show that the failure began at 09:40, or an edited sheet may move it to 10:05. So an
amendment is not tied to a time. It has a `Window`, and it applies to the failure that fits that window best.
In the example, that is the failure from 09:40 to 12:00, because it has the longest overlap.

`Amendments` keeps the window of each amendment, and the failures to which it applies now. The machine asks
for the amendment of each failure as that failure begins. These rules hold:

- If a later event splits the failure in two, the amendment applies to both parts.
- The window records the failures just before and just after the amended one. The amendment never moves to a
  failure that is more like one of those neighbours than like the amended failure.
- A failure that is amended to another state is *recast*. It is not counted, but its start and end are still
  kept here. So the list of failures to choose from never depends on the amendments, and it is enough to
  choose once after each run of the machine.
"""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from e10agent.e10.entries import Entries
from e10agent.e10.event_content import Content, shared_content
from e10agent.e10.events import Event, Kind
from e10agent.e10.failures import ONGOING, Failures
from e10agent.e10.states import UDT, UNKNOWN
from e10agent.times import MINUTE

# A failure that no longer overlaps its old time is still the same failure, if it moved at most this far.
MOST_SLACK = 30 * MINUTE

# Identifies a failure: its start time, and how many other failures began earlier in the same instant.
Onset = tuple[int, int]


class Window(NamedTuple):
    """A failure's start and end when it was amended, and how far around them to look for it."""

    start: int
    end: int
    slack: int = 0
    # The start and the end of the previous failure, and then those of the next failure.
    neighbours: tuple[int, ...] = ()

    @classmethod
    def of(cls, event: Event) -> "Window":
        return cls(event.time, event.end or event.time + 1, event.slack, event.neighbours)

    @classmethod
    def around(cls, spans: Sequence[tuple[int, int]], index: int, now: int) -> "Window":
        """Return the window for the failure `spans[index]`. It ends by `now`, so it can't catch a future
        failure."""
        start, end = spans[index]
        if end == ONGOING:
            end = max(start + 1, min(start + MOST_SLACK, now))
        others = (*spans[:index][-1:], *spans[index + 1 : index + 2])
        neighbours = tuple(now if time == ONGOING else time for other in others for time in other)
        return cls(start, end, max(min(MOST_SLACK, now - end), 0), neighbours)

    def fit(self, start: int, end: int) -> tuple[bool, int, int]:
        """Score how well a failure fits. The same start is best, then the longest overlap or the shortest
        gap."""
        return start == self.start, min(end, self.end) - max(start, self.start), -abs(end - self.end)

    def may_be(self, start: int, end: int) -> bool:
        """Whether a failure is near enough, and is more like the amended failure than like its neighbours."""
        is_same_onset, overlap, _ = self.fit(start, end)
        if is_same_onset or self.holds(start, end):
            return True
        spans = zip((self.start, *self.neighbours[::2]), (self.end, *self.neighbours[1::2]), strict=True)
        own, *others = (abs(start - first) + abs(end - last) for first, last in spans)
        return overlap > -self.slack and all(own < other for other in others)

    def holds(self, start: int, end: int) -> bool:
        """Whether a failure is a later part of the amended failure, after a late event has split that."""
        return self.start < start < self.end and end <= self.end


class Recast(NamedTuple):
    start: int
    end: int
    content: Content


class Amendments:
    def __init__(self, failures: Failures) -> None:
        self._failures = failures
        # The amendments in the order in which they were made, each with the failures to which it applies.
        self._made: list[tuple[Window, Content, list[Onset]]] = []
        self._windows: dict[tuple[int, int], Window] = {}
        self._reach = -1
        # The combined amendments of each failure. Where two disagree, the later one wins.
        self.placed: dict[Onset, Content] = {}
        # The machine appends to this list, and truncates it when it returns to a checkpoint.
        self.recasts: list[Recast] = []

    def add(self, event: Event, entries: Entries) -> None:
        if event.time >= entries.compacted_before:
            window = Window.of(event)
            amended = shared_content(Kind.STATE, event.state, event.substate, event.reason, cause=event.cause)
            # Assume that the failure has not moved. That is nearly always so, and saves a run of the machine.
            self._made.append((window, amended, [onset := (event.time, 0)]))
            self._windows[window[:2]] = window
            self._reach = max(self._reach, window.end + window.slack)
            self.placed[onset] = _combined(self.placed.get(onset), amended)
            entries.revise(event.time)

    def follow(self, entries: Entries, changed: int) -> None:
        """Match the amendments to the failures again, after the failures from the time `changed` on may have
        moved.

        If the amendment of a failure changes, the entries from that failure on are marked to be applied
        again.
        """
        if changed > self._reach:
            return
        placed: dict[Onset, Content] = {}
        for index, (window, amended, onsets) in enumerate(self._made):
            if changed <= window.end + window.slack:
                onsets = self._onsets_of(window, entries.compacted_before)
                self._made[index] = window, amended, onsets
            for onset in onsets:
                placed[onset] = _combined(placed.get(onset), amended)
        for onset in placed.keys() | self.placed.keys():
            if placed.get(onset) != self.placed.get(onset):
                entries.revise(onset[0])
        self.placed = placed

    def failures_of(self, start: int, end: int | None) -> list[int]:
        """Return the start times of the failures to which an amendment of this interval applies.

        It also works for an amendment that has been undone.
        """
        window = Window(start, end or start + 1)
        return [onset for onset, _ in self._onsets_of(self._windows.get(window[:2], window))]

    def _onsets_of(self, window: Window, not_before: int = 0) -> list[Onset]:
        near = self.spans(window.start - window.slack, window.end + window.slack)
        spans = [span for span in near if span[0] >= not_before and window.may_be(*span)]
        best = max(reversed(spans), key=lambda span: window.fit(*span), default=None)
        return [
            (
                span[0],
                sum(other[0] == span[0] and other <= span for other in self.spans(span[0], span[0])) - 1,
            )
            for span in dict.fromkeys(spans)
            if span == best or window.holds(*span)
        ]

    def spans(self, first: int = 0, last: int = ONGOING) -> list[tuple[int, int]]:
        """Return the start and end of each failure that touches `first` to `last`, with the recast ones."""
        failures = self._failures
        some = slice(bisect_left(failures.ends, first), bisect_left(failures.times, last + 1))
        counted = zip(failures.times[some], failures.ends[some], strict=True)
        recast = (one[:2] for one in self.recasts if one.end >= first and one.start <= last)
        return sorted((*counted, *recast))

    def of_new_failure(self, time: int) -> Content | None:
        """Return the amendment, if any, of the failure that the machine is about to begin at `time`."""
        latest_first = reversed(self._failures.times), (one.start for one in reversed(self.recasts))
        earlier = sum(1 for starts in latest_first for _ in takewhile(time.__eq__, starts))
        return self.placed.get((time, earlier))

    def counted_as(self, time: int, reported: Content, is_failing: bool, repeat: bool) -> Content:
        """Return the state to count in place of the `reported` one, and note where recast failures begin and
        end.

        The machine calls this for each reported state. `is_failing` says that a counted failure is under way.
        """
        recasts, ends = self.recasts, self._failures.ends
        if self.is_recasting:
            if reported.state not in (UDT, UNKNOWN):
                recasts[-1] = recasts[-1]._replace(end=time)
        elif reported.state is UDT and not is_failing:
            # A repeated event reopens the failure that ended in the same instant.
            if repeat and recasts and recasts[-1].end == time:
                recasts[-1] = recasts[-1]._replace(end=ONGOING)
            elif not (repeat and ends and ends[-1] == time):
                amended = self.of_new_failure(time)
                recasts += [Recast(time, ONGOING, amended)] if amended and amended.state else []
        return self.in_place_of(reported)

    def is_recast(self, time: int) -> bool:
        return any(one.start <= time < one.end for one in self.recasts)

    @property
    def is_recasting(self) -> bool:
        return bool(self.recasts) and self.recasts[-1].end == ONGOING

    def in_place_of(self, reported: Content) -> Content:
        return self.recasts[-1].content if reported.state is UDT and self.is_recasting else reported

    def truncate(self, length: int, is_recasting: bool) -> None:
        del self.recasts[length:]
        if is_recasting:
            self.recasts[-1] = self.recasts[-1]._replace(end=ONGOING)


def _combined(earlier: Content | None, later: Content) -> Content:
    if earlier is None:
        return later
    state = later if later.state else earlier
    reason, cause = later.reason or earlier.reason, later.cause or earlier.cause
    return shared_content(Kind.STATE, state.state, state.substate, reason, cause=cause)
