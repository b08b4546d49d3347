"""Learns whether a sender repeats itself at a steady pace, and so how long it may be silent.

A *beat* is a message that a sender would not send if it reported only changes: the same state again, or a
reading that is sent on a timer. Eight equal gaps between beats make a pace. The sender is then overdue after
five such gaps, but never after less than 15 seconds. For example, a sender repeats its state every minute.
After nine repeats it has a pace, and five minutes of silence then mean that it has stopped.

Each state has its own pace, because many senders send only while the tool works. If a pace's beats were not
caused by work, it also applies to the other states, until such a state has been seen to be silent.

A sender that returns after a silence may have been dead, or it may pause regularly. The silence counts as a
regular pause if it was the third in a short time, or if the beats were caused by work. The sender may then be
silent for twice as long as that pause.
"""

from dataclasses import dataclass, field

from e10agent.times import HOUR, SECOND

SHORTEST_LIMIT = 15 * SECOND
# Messages that come closer together than this are one beat, so a burst or a batch is one beat too.
SHORTEST_GAP = 700_000
_MISSED_BEATS = 5
_EQUAL_GAPS = 8
# Gaps are equal if they differ by at most this share, plus this much jitter.
_SPREAD, _JITTER = 0.2, SECOND // 2
# Silences belong together if there are fewer beats than this between them. Three make a regular pause.
_BEATS_APART, _REGULAR_SILENCES = 32, 3
_BEATS_TO_FORGET_A_PAUSE = 256
_LONGEST_PAUSE_IN_WORK = 2 * HOUR


@dataclass(slots=True)
class Rhythm:
    """How a sender behaves in one state. The first three fields are stored."""

    # The interval between the sender's regular messages, or 0 until it is known.
    period: int = 0
    # Its longest regular pause.
    pause: int = 0
    follows_work: bool = False
    _candidate: int = 0
    _votes: int = 0
    _beats: int = 0
    _silences: int = 0

    @property
    def usual_limit(self) -> int:
        return max(_MISSED_BEATS * self.period, SHORTEST_LIMIT)

    def beat(self, gap: int, follows_work: bool) -> None:
        if abs(gap - self._candidate) <= _SPREAD * self._candidate + _JITTER:
            self._votes = min(self._votes + 1, 2 * _EQUAL_GAPS)
        elif self._votes > 2:
            self._votes -= 2
        else:
            self._candidate, self._votes = gap, 1
        if self._votes >= _EQUAL_GAPS:
            self.follows_work = follows_work and (self.follows_work or not self.period)
            self._beats += 1
            # A silence from before there was a pace, such as the one after a test message, is not regular.
            is_over = self._beats >= _BEATS_TO_FORGET_A_PAUSE or (
                not self.period and self._silences < _REGULAR_SILENCES
            )
            if is_over and not (self.follows_work and self.pause <= _LONGEST_PAUSE_IN_WORK):
                self.pause = 0
            self.period = self._candidate

    def silence(self, length: int) -> None:
        if length > self.usual_limit:
            self._silences = 1 if self._beats >= _BEATS_APART else self._silences + 1
            self._beats = 0
            is_between_lots = self.follows_work and length <= _LONGEST_PAUSE_IN_WORK
            if not self.period or self._silences >= _REGULAR_SILENCES or is_between_lots:
                self.pause = max(self.pause, length)


@dataclass(slots=True)
class Pace:
    by_state: dict[str, Rhythm] = field(default_factory=dict)

    def rhythm(self, state: str) -> Rhythm:
        return self.by_state.get(state) or self.by_state.setdefault(state, Rhythm())

    def limit(self, state: str) -> int | None:
        """The longest that the sender may be silent in this state. None if it keeps no pace there."""
        own = self.rhythm(state)
        if own.period:
            return max(own.usual_limit, 2 * own.pause)
        others = (one for one in self.by_state.values() if one.period and not one.follows_work)
        limit = max((max(one.usual_limit, 2 * one.pause) for one in others), default=0)
        return limit if limit and own.pause <= limit else None

    def stored(self) -> dict[str, tuple[int, int, bool]]:
        """Return what to store. It is empty for a sender that has never kept a pace."""
        if not any(one.period for one in self.by_state.values()):
            return {}
        return {state: (one.period, one.pause, one.follows_work) for state, one in self.by_state.items()}
