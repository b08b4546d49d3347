"""Works out which rule holds at each step of an entity's signals (see `track.py`).

The first rule that matches gives the state. A match has four possible values, because a signal may have no
value (UNKNOWN), and because `unchanged` and `max_gap` depend on what comes later (PENDING). If the first rule
that is not NO is UNKNOWN, the state is unknown. If it is PENDING, the step stays undecided.
"""

import zlib
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from e10agent.config.conditions import Condition, Value, value_of
from e10agent.config.signals import Rule, SignalProfile
from e10agent.e10.states import PRECEDENCE, UNKNOWN, State, parse_cause, parse_state
from e10agent.mapping.signals.samples import OWN_STATE, Details, Readings

# These stand in for a rule's index.
NO_RULE, UNDECIDED = -1, -2


class Truth(IntEnum):
    """The order makes `min` the logical "and"."""

    NO = 0
    PENDING = 1
    UNKNOWN = 2
    YES = 3


_NO, _PENDING, _UNKNOWN, _YES = Truth
_TRUTH = {True: _YES, False: _NO, None: _UNKNOWN}
_NO_DETAILS = Details()


class Step(NamedTuple):
    """What the rules need of the signals, from `time` until the next step."""

    time: int
    # For each rule's `when` and then its `while`: whether the comparisons hold.
    levels: tuple[Truth, ...]
    # For each `unchanged`: when that signal took its value.
    since: tuple[int | None, ...]
    reason: str
    details: Details
    # Why no rule gives a state, in case none does.
    doubt: str = ""


class Past(NamedTuple):
    """What one rule carries from a step to the next."""

    matched: Truth = _UNKNOWN
    # When its last match ended.
    ended: int | None = None


class Verdict(NamedTuple):
    rule: int
    # Each rule's past as of this step's end. None while one of them is pending.
    pasts: list[Past] | None


class Rules:
    def __init__(self, profile: SignalProfile) -> None:
        self.rules = rules = profile.rules or [
            Rule.model_validate({"when": {OWN_STATE: str(state)}, "state": str(state)})
            for state in PRECEDENCE
        ]
        self.takes_details = not profile.rules
        self.max_delay, self.expiries = profile.max_delay, profile.expires_after
        self.states = {i: parse_state(rule.state) or (UNKNOWN, "") for i, rule in enumerate(rules)}
        self.states[NO_RULE] = (UNKNOWN, "")
        self.min_durations = {
            i: profile.min_duration if rule.min_duration is None else rule.min_duration
            for i, rule in enumerate(rules)
        } | {NO_RULE: profile.min_duration}
        self._gaps = [
            self.min_durations[i] if rule.max_gap is None else rule.max_gap for i, rule in enumerate(rules)
        ]
        self._clauses = [clause for rule in rules for clause in (rule.when, rule.while_)]
        self._unchanged = [
            (index, name, condition.unchanged)
            for index, clause in enumerate(self._clauses)
            for name, condition in clause.items()
            if condition.unchanged
        ]
        canonical = [[(name, _canonical(one)) for name, one in clause.items()] for clause in self._clauses]
        # Steps that were stored under other rules mean nothing under these.
        self.checksum = zlib.crc32(ascii((canonical, self.states)).encode())
        self.places = zlib.crc32(ascii(profile.signals).encode())
        # For each signal with `unchanged`: the shortest time for which a rule asks it to stand still.
        self.counters = {name: length for _, name, length in sorted(self._unchanged, key=lambda s: -s[2])}
        self._timed = {clause // 2 for clause, _, _ in self._unchanged}

    def step(
        self,
        time: int,
        values: Mapping[str, Value],
        changed: Mapping[str, int],
        reason: str,
        details: Details = _NO_DETAILS,
    ) -> Step:
        levels = tuple(
            min((_TRUTH[one.holds(values.get(name))] for name, one in clause.items()), default=_YES)
            for clause in self._clauses
        )
        since = tuple(changed.get(name) for _, name, _ in self._unchanged)
        return Step(time, levels, since, reason, details, self._doubt(levels, values))

    def details_of(self, index: int, step: Step) -> Details | None:
        """Return the state's details. None if they come from the source, and this step is a short gap."""
        if self.takes_details:
            return step.details if step.levels[2 * index] == _YES else None
        cause = self.rules[index].cause
        return Details(self.states[index][1], parse_cause(cause) if cause else None)

    def _doubt(self, levels: tuple[Truth, ...], values: Mapping[str, Value]) -> str:
        for index, rule in enumerate(self.rules):
            if levels[2 * index] == _UNKNOWN:
                name = next(name for name, one in rule.when.items() if one.holds(values.get(name)) is None)
                return (
                    f"{name} is {values[name]!r}, not a number" if name in values else f"no value of {name}"
                )
            if levels[2 * index] == _YES and index not in self._timed:
                return ""
        shown = (
            f"{name} {value:g}" if isinstance(value, float) else f"{name} {value!r}"
            for name, value in values.items()
        )
        return f"no rule matches {', '.join(shown)}"

    def candidates(self, steps: Sequence[Step], pasts: Sequence[Past]) -> list[tuple[int, Truth]]:
        """Return the rules that can still match with the last step's values, whatever happens later."""
        found = []
        for index, past in enumerate(pasts):
            matched = past.matched
            for step in steps:
                matched = self._matches(index, step.levels, matched)
            if matched:
                found.append((index, matched))
                if index not in self._timed:
                    break
        return found

    def state_of(self, readings: Readings) -> State:
        """Return the state that one sample shows by itself, or unknown."""
        values = {name: value_of(text) for name, text in readings.items() if text is not None}
        found = self.candidates([self.step(0, values, {}, "")], [Past()] * len(self.rules))
        return self.states[found[-1][0]][0] if found and found[-1][1] == _YES else UNKNOWN

    def _matches(self, index: int, levels: Sequence[Truth], before: Truth) -> Truth:
        when = levels[2 * index]
        return _either(when, min(before, levels[2 * index + 1])) if self.rules[index].while_ else when

    def judge(self, steps: Sequence[Step], pasts: Sequence[Past], now: int, watched: int) -> list[Verdict]:
        """Return each step's rule. All steps before `now` are known, and all counts before `watched`."""
        levels = [list(step.levels) for step in steps]
        for position, (clause, _, length) in enumerate(self._unchanged):
            end, is_open = watched, True
            for at in reversed(range(len(steps))):
                since = steps[at].since[position]
                if at + 1 < len(steps) and steps[at + 1].since[position] != since:
                    end, is_open = steps[at + 1].time, False
                if since is not None and end - since < length:
                    levels[at][clause] = min(levels[at][clause], _PENDING if is_open else _NO)
        columns = [self._follow(i, steps, levels, past, now) for i, past in enumerate(pasts)]
        verdicts = []
        for step, row in zip(steps, zip(*columns, strict=True), strict=True):
            truths = [truth for truth, _ in row]
            first, truth = next(((i, one) for i, one in enumerate(truths) if one), (NO_RULE, _NO))
            # More samples may come for the same instant.
            if truth == _PENDING or step.time >= now:
                verdicts.append(Verdict(UNDECIDED, None))
            else:
                after = None if _PENDING in truths else [past for _, past in row]
                verdicts.append(Verdict(first if truth == _YES else NO_RULE, after))
        return verdicts

    def _follow(
        self, index: int, steps: Sequence[Step], levels: Sequence[Sequence[Truth]], past: Past, now: int
    ) -> list[tuple[Truth, Past]]:
        """Return one rule's truth at each step, with its hysteresis, and with its short gaps closed."""
        gap, pasts = self._gaps[index], []
        for step, row in zip(steps, levels, strict=True):
            matched = self._matches(index, row, past.matched)
            past = Past(matched, step.time if past.matched == _YES and matched != _YES else past.ended)
            pasts.append(past)
        column = []
        # From when the rule may match again, and whether it does.
        resumes, truth = now, _PENDING
        for step, past in zip(reversed(steps), reversed(pasts), strict=True):
            if past.matched in (_YES, _PENDING):
                resumes, truth = step.time, past.matched
            is_in_gap = past.matched in (_NO, _UNKNOWN) and past.ended is not None
            column.append((truth if is_in_gap and resumes - (past.ended or 0) < gap else past.matched, past))
        return column[::-1]


def _either(one: Truth, other: Truth) -> Truth:
    return _PENDING if _PENDING in (one, other) and _YES not in (one, other) else max(one, other)


def _canonical(condition: Condition) -> object:
    return sorted(map(str, condition.one_of)), sorted(map(str, condition.none_of)), *condition[2:]
