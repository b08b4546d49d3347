"""The values that a source's variables were seen to take, and which of them looks like the tool's state."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from e10agent.e10.states import State, parse_state
from e10agent.mapping.drafts.draft import Commented
from e10agent.mapping.drafts.state_words import CHOOSE, drafted_states, suggest_state
from e10agent.mapping.keywords import Words
from e10agent.text import counted, printable

MOST_VALUES = 40
MOST_ROWS = 200

_LONGEST_VALUE = 100
_SHOWN_VALUES = 8
_TRAIL = 300
_WIDEST_CELL = 60
# For each purpose, the names that standards and makers give its variable, the likeliest first.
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
_A_STATE = Words("*state *status execution zustand estado état 状态 狀態 状態 상태")
_ANOTHER_STATE = Words(
    "prev* prv last old control* comm* port* carrier* door* spool* link* connect* job* substrate* lot slot* "
    "access* transfer* quality alarm* valve* battery"
)
_OF_A_LINK = frozenset(("online", "offline", "connected", "disconnected", "lost"))


@dataclass
class Variable:
    name: str = ""
    counts: Counter[str] = field(default_factory=Counter)
    total: int = 0
    # Its first values, by the number of their message.
    trail: dict[int, str] = field(default_factory=dict)

    def add(self, message: int, value: str) -> None:
        self.total += 1
        if value in self.counts or (len(self.counts) < MOST_VALUES and len(value) <= _LONGEST_VALUE):
            self.counts[value] += 1
        if len(self.trail) < _TRAIL:
            self.trail[message] = value[:_LONGEST_VALUE]

    def merge(self, other: "Variable") -> None:
        self.counts += other.counts
        self.total += other.total
        self.trail = dict(sorted((self.trail | other.trail).items())[:_TRAIL])

    @property
    def is_listed_whole(self) -> bool:
        return self.counts.total() == self.total and len(self.counts) < MOST_VALUES

    def summary(self) -> str:
        if not self.is_listed_whole:
            return f"many, such as {', '.join(value[:30] for value in list(self.trail.values())[:3])}"
        shown = [f"{value[:30] or '(empty)'} x{n:,}" for value, n in self.counts.most_common(_SHOWN_VALUES)]
        more = len(self.counts) - len(shown)
        return ", ".join(shown) + f", and {more} more" * bool(more)

    def follows(self, other: "Variable") -> bool:
        """Whether it holds what `other` held a message before, as a previous state does."""
        steps = [(a, at) for (_, a), (at, b) in pairwise(other.trail.items()) if a != b and at in self.trail]
        return len(steps) > 1 and all(self.trail[at] == before for before, at in steps)


def plain(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())


def is_usual_name(name: str, purpose: str) -> bool:
    return any(re.fullmatch(usual, plain(name)) for usual in USUAL_NAMES[purpose])


def is_named_a_state(name: str) -> bool:
    return is_usual_name(name, "state") or (_A_STATE.occur_in(name) and not _ANOTHER_STATE.occur_in(name))


def state_likeness(variable: Variable) -> tuple[float, ...] | None:
    """The greater, the likelier that it is the tool's state. None if it can't be."""
    name, values = variable.name, [value for value in variable.counts if value]
    if not values or not variable.is_listed_whole or _ANOTHER_STATE.occur_in(name):
        return None
    if _OF_A_LINK.issuperset(map(str.lower, values)) or any(
        re.fullmatch(r"-?\d*\.\d*[1-9]\d*", v) for v in values
    ):
        return None
    worded = _worded_share(variable)
    are_codes = all(re.fullmatch(r"\d\d?|on|off", value, re.IGNORECASE) for value in values)
    recur = 1 < len(values) < variable.total / 1.5
    if not (is_named_a_state(name) or worded or (are_codes and recur)):
        return None
    changes = sum(a != b for a, b in pairwise(variable.trail.values()))
    named = is_usual_name(name, "state") + is_named_a_state(name)
    return named + 2 * worded, min(len(values), 3), changes, variable.total


def likeliest_states(variables: Iterable[Variable]) -> list[Variable]:
    """The best first."""
    scored = [(likeness, variable) for variable in variables if (likeness := state_likeness(variable))]
    ranked = [variable for _, variable in sorted(scored, key=lambda pair: pair[0], reverse=True)[:20]]
    # Of two that alternate, each follows the other.
    return [one for one in ranked if not any(one.follows(o) and not o.follows(one) for o in ranked)]


def _meaning(value: str, name: str) -> State | None:
    """Any number may look like an E58 code, so that takes a name."""
    native = (
        parse_state(value) if not value[:1].isdigit() or plain(name).startswith(("arams", "e10")) else None
    )
    return native[0] if native else suggest_state(value)


def _worded_share(variable: Variable) -> float:
    """Of its values. Words for only one state, as a port's `Ready` or an alarm's `Fault`, show nothing."""
    states = [state for value in variable.counts if (state := _meaning(value, variable.name))]
    return len(states) / len(variable.counts) if len(set(states)) > 1 else 0


def states_of(variable: Variable) -> dict[str, Commented]:
    """A draft's `states`. E10's own words need no entry."""
    counts = {value: n for value, n in variable.counts.most_common() if value}
    if not (is_named_a_state(variable.name) or _worded_share(variable)):
        return {v: Commented("unknown", f"{CHOOSE} ({counted(n, 'message')})") for v, n in counts.items()}
    foreign = {v: n for v, n in counts.items() if not (parse_state(v) and _meaning(v, variable.name))}
    return drafted_states(foreign, "message")


def table(
    title: str, heads: Sequence[str], rows: Sequence[Sequence[str]], most: int | None = None
) -> list[str]:
    """As a draft's comments. The last column is as wide as it needs."""
    if not rows:
        return []
    cells = [
        heads,
        *([*(printable(c[:_WIDEST_CELL]) for c in row[:-1]), row[-1][:400]] for row in rows[:most]),
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = [f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in cells]
    more = len(rows) + 1 - len(cells)
    return ["", title, *lines, *[f"  and {more:,} more"] * bool(more)]
