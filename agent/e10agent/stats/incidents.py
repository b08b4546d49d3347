"""Groups failures into incidents. An incident is a failure together with its quick repeats.

A real fault often trips a tool several times in a row. The alarms count incidents, so that one such fault
does not look like a higher failure rate. E10's figures still count every failure.

A failure joins the incident before it if it comes within a *window* of the previous failure. An incident
*closes* one window after its last failure, and a *gap* runs from that close to the next incident. For
example, with a window of 2 h and failures at 100, 100.5, 101 and 180 h of productive time, there are two
incidents. The first closes at 103 h, so the gap is 77 h.

These rules hold:

- Unless `merge_within` sets the window, it follows the tool's own history. It is narrow for a tool that has
  had no repeats, and wider for one that has had many.
- Gaps start at the close, so the gaps of a steady tool have the same distribution whatever the window is.
- An incident can't take in repeats for ever. After a limit the tool has *collapsed*, and each further failure
  is an incident of its own. That raises the degradation alarm.
- The result depends only on the failures and the resets. A late failure is replayed from a checkpoint.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace

from e10agent.stats.checkpoints import STRIDE, Checkpoints

_HOUR = 3_600_000_000
# The windows, each as a share of the tool's usual gap and as an upper limit in hours. Merging failures loses
# evidence, so a tool whose history shows no repeats gets the narrow window.
NARROW_SHARE, NARROW_HOURS = 0.02, 6
WIDE_SHARE, WIDE_HOURS = 0.06, 12
WIDEST_SHARE, WIDEST_HOURS = 0.25, 24
# A repeat that gets into the baseline makes the alarm less sensitive for a long time. So the window is wide
# for the first LEARNING gaps, and after n gaps the usual gap is multiplied by 1 + EARLY_MARGIN / n.
LEARNING, EARLY_MARGIN = 15, 10
# The number of short gaps (within the wide window) for each longer gap. Chance alone gives 0.06.
SOME_REPEATS, MANY_REPEATS = 0.25, 0.6
# With many repeats, the window is this many times their mean delay.
DELAYS = 5.5
# A tool has collapsed when an incident outlasts all of these: LONGEST_WINDOWS windows, LONGEST_REPEATS of the
# tool's delays between repeats, and the lesser of LONGEST_GAPS usual gaps and LONGEST_HOURS.
LONGEST_WINDOWS, LONGEST_REPEATS, LONGEST_GAPS, LONGEST_HOURS = 8, 120, 4, 12
# The window changes by at least this share, or not at all. A slow drift would make equal gaps look like a
# trend.
LEAST_MOVE = 0.15
# The window follows about this many of the latest incidents.
MEMORY = 260
_FADE = 0.75
# The value in `gaps` for the first incident after a reset. That gap is in neither the old nor the new
# baseline.
AFTER_RESET = -1.0


@dataclass(slots=True)
class _GapSums:
    """Sums of the gaps between a tool's failures, in which old gaps fade. They decide the window."""

    total: float = 0
    squares: float = 0
    longest: float = 0
    long_gaps: float = 0
    short_gaps: float = 0
    short_total: float = 0
    usual: float = 0

    def add(self, gap: float, hour: float, *, collapsed: bool) -> None:
        if gap < WIDE_SHARE * self.usual and gap < WIDE_HOURS * hour and not collapsed:
            self.short_gaps += 1
            self.short_total += gap
        else:
            self._count_long(gap)
        # The mean gap, weighted by length, is twice the MTBF of a steady tool, however many repeats it has.
        # The longest gap is left out, so that one long silence does not decide the result.
        left_out = self.longest if self.long_gaps > 8 else 0
        self.total += gap
        self.squares += gap * gap
        if self.total > left_out * 1.001:
            self.usual = max(self.squares - left_out * left_out, 0) / (self.total - left_out) / 2

    def window(self, hour: float) -> float:
        if self.long_gaps > LEARNING and not self._has_repeats():
            return min(NARROW_SHARE * self.usual, NARROW_HOURS * hour)
        usual = self.usual * (1 + EARLY_MARGIN / self.long_gaps)
        wide = min(WIDE_SHARE * usual, WIDE_HOURS * hour)
        if self.short_gaps < MANY_REPEATS * self.long_gaps or not wide:
            return wide
        seen = self.short_total / self.short_gaps
        # Delays longer than the window are not seen. If the seen delays fill it evenly, most are longer.
        delay = seen / max(1 - (2 * seen / wide) ** 2, 0.1)
        return max(wide / 2, min(DELAYS * delay, WIDEST_SHARE * usual, WIDEST_HOURS * hour))

    def longest_incident(self, window: float, hour: float) -> float:
        repeats = LONGEST_REPEATS * self.short_total / self.short_gaps if self._has_repeats() else 0
        return max(LONGEST_WINDOWS * window, repeats, min(LONGEST_GAPS * self.usual, LONGEST_HOURS * hour))

    def _has_repeats(self) -> bool:
        return self.short_gaps >= SOME_REPEATS * self.long_gaps + 1

    def _count_long(self, gap: float) -> None:
        if self.long_gaps >= MEMORY:
            for name in ("total", "squares", "long_gaps", "short_gaps", "short_total"):
                setattr(self, name, getattr(self, name) * _FADE)
            self.longest *= _FADE**0.5
        self.long_gaps += 1
        if gap > self.longest:
            self.longest = gap


@dataclass(slots=True)
class _State:
    gap_sums: _GapSums
    failures: int = 0
    # The clock at the last failure, the clock at the start of its run of repeats, and that run's first
    # failure.
    clock: float = 0
    run_clock: float = 0
    run: int = 0
    window: float = 0
    longest: float = 0
    collapsed: bool = False

    def copy(self) -> "_State":
        return replace(self, gap_sums=replace(self.gap_sums))


class Incidents:
    """One entity's incidents, as columns. If `merge_within` is None, the window follows the history."""

    def __init__(self, merge_within: int | None) -> None:
        self._merge_within = merge_within
        # For each incident: the number and the time of its first failure.
        self.firsts, self.times = array("i"), array("q")
        # For each incident: the gap from the close of the previous incident.
        self.gaps = array("d")
        # For each incident: the first failure of its run of repeats. It differs from `firsts` after a
        # collapse.
        self.runs = array("i")
        # The clock at each failure. `_moves` has the failures at which the window changed to `_windows`.
        self._clocks: Sequence[float] = ()
        self._moves, self._windows = array("i", [0]), array("d", [0])
        self._state = _State(_GapSums())
        self._checkpoints = Checkpoints(self._state)

    def __len__(self) -> int:
        return len(self.firsts)

    def failures(self, first: int, stop: int) -> range:
        """Return the numbers of the failures in the incidents from `first` to just before `stop`."""
        return range(self.firsts[first], self.firsts[stop] if stop < len(self) else self._state.failures)

    def close(self, number: int) -> float:
        """Return the clock at which an incident closes, which is one window after its last failure."""
        last = self.failures(number, number + 1)[-1]
        return self._clocks[last] + self._windows[bisect_right(self._moves, last) - 1]

    def drop_caches(self) -> None:
        self._checkpoints.drop_caches()
        # Share one array. The two differ only for a tool that has collapsed.
        if self.runs == self.firsts:
            self.runs = self.firsts

    def revise(
        self,
        since: int,
        times: Sequence[int],
        clocks: Sequence[float],
        resets: Sequence[int] = (),
        uptimes: Sequence[int] | None = None,
    ) -> int | None:
        """Update the incidents. The failures before the time `since` must be unchanged since the last call.

        Return the time from which the incidents' starts or gaps have changed, or None. If the clock counts
        cycles, `uptimes` is needed to convert the windows at the mean number of cycles per hour.
        """
        unchanged, self._clocks = bisect_left(times, since), clocks
        if unchanged == self._state.failures == len(times):
            return None
        if self.runs is self.firsts:
            self.runs = self.firsts[:]
        if unchanged < self._state.failures:
            self._state = self._checkpoints.back_to(unchanged)
        kept = bisect_left(self.firsts, self._state.failures)
        before = list(zip(self.times[kept:], self.gaps[kept:], strict=True))
        for column in (self.firsts, self.times, self.gaps, self.runs):
            del column[kept:]
        moves = bisect_left(self._moves, self._state.failures, 1)
        del self._moves[moves:], self._windows[moves:]
        for number in range(self._state.failures, len(times)):
            pace = 1 if uptimes is None else clocks[number] / max(uptimes[number], 1)
            was_reset = bool(resets) and bisect_right(resets, times[number]) > (
                bisect_right(resets, times[number - 1]) if number else 0
            )
            self._add(times[number], clocks[number], pace, was_reset)
        for index, old in enumerate(before, kept):
            if index == len(self) or old != (self.times[index], self.gaps[index]):
                return min((old[0], *self.times[index : index + 1]))
        return self.times[kept + len(before)] if kept + len(before) < len(self) else None

    def _add(self, time: int, clock: float, pace: float, was_reset: bool) -> None:
        state, hour = self._state, _HOUR * pace
        gap = clock - state.clock
        if gap < state.window and state.failures == state.run + 1:
            # The limit is fixed at the first repeat. Otherwise a collapse would raise its own limit.
            state.longest = state.gap_sums.longest_incident(state.window, hour)
        if was_reset or gap >= state.window:
            state.run, state.run_clock, state.collapsed = state.failures, clock, False
            self._begin(time, AFTER_RESET if was_reset else gap - state.window)
        elif state.collapsed or clock - state.run_clock > state.longest:
            state.collapsed = True
            self._begin(time, gap)
        if was_reset:
            state.gap_sums = _GapSums()
        else:
            state.gap_sums.add(gap, hour, collapsed=state.collapsed)
        if self._merge_within is not None:
            state.window = self._merge_within * pace
        elif was_reset:
            state.window = 0
        elif abs((window := state.gap_sums.window(hour)) - state.window) > LEAST_MOVE * state.window:
            state.window = window
        if state.window != self._windows[-1]:
            self._moves.append(state.failures)
            self._windows.append(state.window)
        state.clock = clock
        state.failures += 1
        if state.failures % STRIDE == 0:
            self._checkpoints.keep(state.failures, state)

    def _begin(self, time: int, gap: float) -> None:
        self.firsts.append(self._state.failures)
        self.times.append(time)
        self.gaps.append(gap)
        self.runs.append(self._state.run)
