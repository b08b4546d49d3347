"""The conditions of signal rules, and the check that a rule is not hidden by the rules above it.

`can_match` does that check with a finite set of test values. For `>= 5` and `>= 40`, those are 5, 40, one
value between them and one beyond each end. A *region* has a set of these values for each signal. The regions
of the earlier rules are subtracted from the region of the later rule. If nothing is left, as when `>= 40`
follows `>= 5`, then the later rule can never match.
"""

import math
import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from e10agent.times import parse_duration

# A number, or a word in lower case. On and off are 1 and 0.
Value = float | str
# The values that each signal may have. A signal that is left out may have any value.
_Region = dict[str, frozenset[Value]]

_SWITCH = {"on": 1.0, "true": 1.0, "yes": 1.0, "off": 0.0, "false": 0.0, "no": 0.0}
_OPERATORS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?"
_IS_NUMBER = re.compile(_NUMBER, re.ASCII).fullmatch
_BOUND = re.compile(rf"(>=|<=|>|<)\s*({_NUMBER})", re.ASCII)
_UNCHANGED = re.compile(r"unchanged(?:\s+for)?\s+(.+)")
_LIKE_A_COMPARISON = re.compile(r"[<>=!≥≤≠]|unchanged|.*(\*|\d\s*\.\.\s*-?\d)")
_FORMS = 'write a value, a list of values, ">= 40", ">= 5 and < 40", "!= 3" or "unchanged for 5m"'
_ANY_OTHER_WORD = "\0"
_MAX_REGIONS = 2000


def value_of(text: str) -> Value:
    word = text.strip().casefold()
    return float(word) if len(word) < 40 and _IS_NUMBER(word) else _SWITCH.get(word, word)


class Condition(NamedTuple):
    one_of: frozenset[Value] = frozenset()
    none_of: frozenset[Value] = frozenset()
    bounds: tuple[tuple[str, float], ...] = ()
    # If this is set, the other fields are not. The value must stay the same for at least this long.
    unchanged: int = 0

    def holds(self, value: Value | None) -> bool | None:
        """Return None if there is no value, or if the value is a word and the condition needs a number."""
        if value is None:
            return None
        if self.bounds:
            if isinstance(value, str):
                return None
            if not all(_OPERATORS[sign](value, limit) for sign, limit in self.bounds):
                return False
        return value not in self.none_of and (not self.one_of or value in self.one_of)


def comparison(text: str) -> Condition | None:
    """Parse a comparison such as `>= 5 and < 40`. Return None for any other text."""
    found = [_BOUND.fullmatch(part.strip()) for part in re.split(r"\band\b", text.casefold())]
    bounds = tuple((bound[1], float(bound[2])) for bound in found if bound)
    return Condition(bounds=bounds) if len(bounds) == len(found) else None


def parse_condition(given: object) -> Condition:
    if isinstance(given, Condition):
        return given
    items = given if isinstance(given, list | tuple) else [given]
    if not items or not all(isinstance(item, str | int | float) and str(item).strip() for item in items):
        raise ValueError(f"not a condition; {_FORMS}")
    texts = [str(item).strip().casefold() for item in items]
    if len(texts) == 1:
        if found := comparison(texts[0]):
            return found
        if still := _UNCHANGED.fullmatch(texts[0]):
            if (length := parse_duration(still[1])) <= 0:
                raise ValueError("the time must be longer than zero")
            return Condition(unchanged=length)
    is_negated = len(texts) == 1 and texts[0].startswith("!=")
    words = [text.removeprefix("!=" if is_negated else "==").strip() for text in texts]
    for text, word in zip(texts, words, strict=True):
        if not word or _LIKE_A_COMPARISON.match(word) or " and " in word * is_negated:
            raise ValueError(f"{text!r} is not a condition; {_FORMS}")
    values = frozenset(map(value_of, words))
    return Condition(none_of=values) if is_negated else Condition(one_of=values)


def can_match(ways: Sequence[Mapping[str, Condition]], earlier: Sequence[Mapping[str, Condition]]) -> bool:
    """Return whether some values meet one of `ways` and none of `earlier`. If it is too complex, say yes."""
    mine, theirs = (
        [_with_unchanged_as_number(way) for way in ways],
        [_with_unchanged_as_number(way) for way in earlier],
    )
    names = {name for way in (*mine, *theirs) for name in way}
    values = {
        name: _representative_values([w[name] for w in (*mine, *theirs) if name in w]) for name in names
    }

    def region(way: Mapping[str, Condition]) -> _Region:
        return {
            name: frozenset(v for v in values[name] if name not in way or way[name].holds(v))
            for name in names
        }

    left = [one for one in map(region, mine) if all(one.values())]
    for taken in map(region, theirs):
        left = [part for one in left for part in _without(one, taken)]
        if len(left) > _MAX_REGIONS:
            break
    return bool(left)


def _with_unchanged_as_number(way: Mapping[str, Condition]) -> dict[str, Condition]:
    """Treat the time for which a signal has been unchanged as one more numeric signal."""
    return dict(
        (f"{name}\0", Condition(bounds=((">=", one.unchanged),))) if one.unchanged else (name, one)
        for name, one in way.items()
    )


def _representative_values(conditions: Sequence[Condition]) -> set[Value]:
    """Return one value from each group of values that these conditions treat alike."""
    named = {value for one in conditions for value in (*one.one_of, *one.none_of)}
    limits = {limit for one in conditions for _, limit in one.bounds}
    numbers = sorted(limits | {value for value in named if isinstance(value, float)})
    between = ((low + high) / 2 for low, high in pairwise(numbers))
    return {*named, *numbers, *between, -math.inf, math.inf, *([] if limits else [_ANY_OTHER_WORD])}


def _without(region: _Region, taken: _Region) -> Iterable[_Region]:
    if any(region[name].isdisjoint(taken[name]) for name in region):
        yield region
        return
    for name in list(region):
        if outside := region[name] - taken[name]:
            yield region | {name: outside}
            region = region | {name: region[name] & taken[name]}
