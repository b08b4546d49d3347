"""Counts the values of an input's variables, and finds the variable that holds the tool's state.

A variable is a VID in GEM reports, a path in JSON, a tag or a Sparkplug metric. It can be the state only if
it has a few different values, and also one of these:

- Its name says so, such as `ProcessState`. `ControlState` and `PreviousState` are other states.
- Its values are words for at least two E10 states, such as `Running` and `Fault`.
- Its values are short codes that repeat, such as 1, 4, 1, 5.

Names and words rank higher than codes. A variable that always holds the previous value of another one is
never chosen.
"""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeVar

from e10agent.e10.states import State, parse_state
from e10agent.mapping.drafts.draft import Commented
from e10agent.mapping.drafts.state_words import drafted_states, suggest_state
from e10agent.mapping.keywords import Words
from e10agent.text import listed

Key = TypeVar("Key")

# The usual limit for the rows of a `Listing`.
MAX_ROWS = 200

_MAX_VALUES = 40
_MAX_VALUE_LENGTH = 100
_SHOWN_VALUES = 8
_FIRST_VALUES = 300
# For each purpose, the names that standards and tool makers give to its variable. The likeliest is first.
USUAL_NAMES = {
    "time": ("clock", "clock.+", "(system|equipment|current)(date)?time"),
    "state": (
        "aramsstate",
        "e10state",
        "eptstate",
        "(current)?process(ing)?state",
        "(equipment|eqp?|tool|machine|system)stat(e|us)",
    ),
    "reason": (
        "downtimealarmtext",
        "blockedreasontext",
        "(stop|down|downtime)?reason",
        "(fault|alarm)(text)?",
    ),
    "cycle_count": ("cyclectr", "(total)?(cycle|wafer|part)s?count(er)?"),
    "alarms_set": ("alarms?set",),
    "task": ("tasktype",),
    "blocked": ("blockedreason",),
}
_STATE_NAMES = Words("*state *status execution zustand estado état 状态 狀態 状態 상태")
_OTHER_STATE_NAMES = Words(
    "prev* prv last old control* comm* port* carrier* door* spool* link* connect* job* substrate* lot slot* "
    "access* transfer* quality alarm* valve* battery"
)
_CONNECTION_WORDS = frozenset(("online", "offline", "connected", "disconnected", "lost"))
_FRACTION = re.compile(r"-?\d*\.\d*[1-9]\d*")
_SHORT_CODE = re.compile(r"\d\d?|on|off", re.IGNORECASE)


@dataclass
class Variable:
    name: str = ""
    counts: Counter[str] = field(default_factory=Counter)
    total: int = 0
    # The first values that were seen, by the number of their message.
    first_values: dict[int, str] = field(default_factory=dict)

    def add(self, message: int, value: str) -> None:
        self.total += 1
        if value in self.counts or (len(self.counts) < _MAX_VALUES and len(value) <= _MAX_VALUE_LENGTH):
            self.counts[value] += 1
        if len(self.first_values) < _FIRST_VALUES:
            self.first_values[message] = value[:_MAX_VALUE_LENGTH]

    def merge(self, other: "Variable") -> None:
        self.counts += other.counts
        self.total += other.total
        self.first_values = dict(sorted((self.first_values | other.first_values).items())[:_FIRST_VALUES])

    @property
    def has_few_values(self) -> bool:
        """Whether `counts` has every value that was seen."""
        return self.counts.total() == self.total and len(self.counts) < _MAX_VALUES

    def summary(self) -> str:
        if not self.has_few_values:
            return f"many, such as {', '.join(value[:30] for value in list(self.first_values.values())[:3])}"
        shown = [f"{value[:30] or '(empty)'} x{n:,}" for value, n in self.counts.most_common()]
        return listed(shown, _SHOWN_VALUES + 1)

    def lags_behind(self, other: "Variable") -> bool:
        """Whether this variable holds the old value of `other` whenever `other` changes."""
        changes = [
            (old, message)
            for (_, old), (message, new) in pairwise(other.first_values.items())
            if old != new and message in self.first_values
        ]
        return len(changes) > 1 and all(self.first_values[message] == old for old, message in changes)


def name_key(name: str) -> str:
    """Return the form in which names are compared: `Process_State` becomes `processstate`."""
    return re.sub("[^a-z0-9]", "", name.lower())


def is_usual_name(name: str, purpose: str) -> bool:
    return any(re.fullmatch(usual, name_key(name)) for usual in USUAL_NAMES[purpose])


def is_state_name(name: str) -> bool:
    if is_usual_name(name, "state"):
        return True
    return _STATE_NAMES.occur_in(name) and not _OTHER_STATE_NAMES.occur_in(name)


def likeliest_states(variables: Mapping[Key, Variable]) -> list[Key]:
    """Return the keys of the variables that may be the tool's state. The likeliest is first."""
    scores = {key: score for key, variable in variables.items() if (score := _state_score(variable))}
    ranked = {key: variables[key] for key in sorted(scores, key=scores.__getitem__, reverse=True)[:20]}
    # If two variables alternate between the same values, each lags behind the other. Then both stay.
    return [
        key
        for key, one in ranked.items()
        if not any(one.lags_behind(other) and not other.lags_behind(one) for other in ranked.values())
    ]


def states_of(variable: Variable) -> dict[str, Commented]:
    """Return a draft's `states` for the variable. E10's own words need no entry."""
    counts = {value: n for value, n in variable.counts.most_common() if value}
    if not (is_state_name(variable.name) or _share_of_state_words(variable)):
        return drafted_states(counts, "message", suggest=False)
    foreign = {v: n for v, n in counts.items() if not (parse_state(v) and _meaning(v, variable.name))}
    return drafted_states(foreign, "message")


def _state_score(variable: Variable) -> tuple[float, ...] | None:
    """Return a higher score for a likelier state, or None if the variable cannot be the state."""
    name, values = variable.name, [value for value in variable.counts if value]
    if not values or not variable.has_few_values or _OTHER_STATE_NAMES.occur_in(name):
        return None
    if _CONNECTION_WORDS.issuperset(map(str.lower, values)) or any(map(_FRACTION.fullmatch, values)):
        return None
    state_words = _share_of_state_words(variable)
    are_repeating_codes = all(map(_SHORT_CODE.fullmatch, values)) and 1 < len(values) < variable.total / 1.5
    if not (is_state_name(name) or state_words or are_repeating_codes):
        return None
    changes = sum(a != b for a, b in pairwise(variable.first_values.values()))
    named = is_usual_name(name, "state") + is_state_name(name)
    return named + 2 * state_words, min(len(values), 3), changes, variable.total


def _meaning(value: str, name: str) -> State | None:
    """Any number may look like an E58 code, so a number is read as one only if the name says ARAMS or E10."""
    may_be_e10 = not value[:1].isdigit() or name_key(name).startswith(("arams", "e10"))
    parsed = parse_state(value) if may_be_e10 else None
    return parsed[0] if parsed else suggest_state(value)


def _share_of_state_words(variable: Variable) -> float:
    """Return the share of the values that name a state, or 0 if they all name the same state.

    One state alone proves nothing: a port can be `Ready`, and an alarm can be a `Fault`.
    """
    states = [state for value in variable.counts if (state := _meaning(value, variable.name))]
    return len(states) / len(variable.counts) if len(set(states)) > 1 else 0
