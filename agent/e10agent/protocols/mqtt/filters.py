"""Topic filters, with their wildcards `+` and `#`."""

from collections.abc import Iterable
from itertools import combinations


def covers(wide: str, narrow: str) -> bool:
    """Whether the filter `wide` matches every topic that the topic or filter `narrow` matches."""
    if narrow.startswith("$") and wide.startswith(("+", "#")):
        return False
    outer, inner = wide.split("/"), narrow.split("/")
    for index, level in enumerate(outer):
        if level == "#":
            return True
        if index == len(inner) or inner[index] == "#" or level not in ("+", inner[index]):
            return False
    return len(outer) == len(inner)


def without_overlap(filters: Iterable[str]) -> list[str]:
    """Merge filters that overlap, because a broker may send one copy of a message for each match.

    The merged filters match all the same topics, and perhaps more.
    """
    separate = list(dict.fromkeys(filters))
    while True:
        for first, second in combinations(separate, 2):
            if joined := _joined(first, second):
                separate = list(dict.fromkeys(joined if f in (first, second) else f for f in separate))
                break
        else:
            return separate


def _joined(first: str, second: str) -> str | None:
    """The narrowest filter that covers both, if some topic matches both."""
    if first.startswith("$") != second.startswith("$"):
        return None
    ones, others = first.split("/"), second.split("/")
    levels: list[str] = []
    for one, other in zip(ones, others, strict=False):
        if "#" in (one, other):
            return "/".join([*levels, "#"])
        if one != other and "+" not in (one, other):
            return None
        levels.append(one if one == other else "+")
    rest = ones[len(levels) :] + others[len(levels) :]
    return "/".join(levels + rest) if rest in ([], ["#"]) else None
