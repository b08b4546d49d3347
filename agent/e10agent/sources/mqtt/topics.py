"""Topic templates: what to subscribe to, and what a topic's levels name."""

from collections.abc import Iterable
from itertools import combinations

from e10agent.config.mqtt import PLACEHOLDERS, StatusTopic, Topic

# What a topic says of its message: `tool`, `module` and `tag`.
Names = dict[str, str]


class Template:
    def __init__(self, entry: Topic | StatusTopic) -> None:
        levels = entry.topic.split("/")
        self._places = {level[1:-1]: index for index, level in enumerate(levels) if level in PLACEHOLDERS}
        self.fixed = {
            name: value for name, value in (("tool", entry.tool), ("module", entry.module)) if value
        }
        self._pattern = self.filter = "/".join("+" if level in PLACEHOLDERS else level for level in levels)
        if isinstance(entry, Topic) and entry.is_sparkplug and levels[-1] != "#":
            # An edge node numbers its own messages and all its devices' in one sequence.
            self.filter = "/".join([*self._pattern.split("/")[:4], "#"])

    def match(self, topic: str) -> Names | None:
        if not covers(self._pattern, topic):
            return None
        levels = topic.split("/")
        return {name: levels[index] for name, index in self._places.items()} | self.fixed


def covers(wide: str, narrow: str) -> bool:
    """Whether the filter `wide` takes every topic that the topic or filter `narrow` stands for."""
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
    """Filters that take the same topics or more, none twice: a broker may send a copy for each match."""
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
