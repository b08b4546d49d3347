"""Gathers named values, as gateways and Sparkplug send them, into records."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from e10agent.config.mqtt import MEASUREMENT, SIGNAL
from e10agent.errors import BadEvent
from e10agent.mapping.mqtt.topics import Names

MAX_TAG_LENGTH = 500

_WILDCARD = re.compile(r"(\{tool\}|\{module\}|\*)")
# This key marks a record whose `quality` is not good. Such a record is an event even if it has no value.
HAS_BAD_QUALITY = "has_bad_quality"
_MORE_THAN_A_STATE = frozenset(
    ("cause", "cycles", "cycle_count", "rejects", "reject_count", "measurements", "signals", HAS_BAD_QUALITY)
)


def is_event(record: Mapping[str, object]) -> bool:
    return "state" in record or has_more_than_a_state(record)


def has_more_than_a_state(record: Mapping[str, object]) -> bool:
    return not _MORE_THAN_A_STATE.isdisjoint(record)


def is_note(record: Mapping[str, object]) -> bool:
    """Whether the record has a reason or substate, but no state."""
    return "state" not in record and ("reason" in record or "substate" in record)


class Reading(NamedTuple):
    tag: str
    # None when the sender could not read it.
    value: object
    time: object


class TagMap:
    def __init__(self, tags: dict[str, str], fixed: Names, signals: Mapping[str, str] = {}) -> None:
        """`fixed` names, from the config, win over those in a tag."""
        self._fixed = fixed
        # A signal's tag may fill a field as well, as a counter does.
        self._also = {SIGNAL + name: (tags[tag],) for name, tag in signals.items() if tag in tags}
        targets = [*((tag, SIGNAL + name) for name, tag in signals.items()), *tags.items()]
        self._patterns = [(_WILDCARD.split(pattern), field) for pattern, field in targets]
        self._cached_target = lru_cache(50_000)(self._find_target)

    def target(self, tag: str) -> tuple[Names, str] | None:
        """Return the tool and module in the tag's name, and the field that it fills. The first match wins."""
        return self._cached_target(tag) if len(tag) <= MAX_TAG_LENGTH else None

    def _find_target(self, tag: str) -> tuple[Names, str] | None:
        for parts, field in self._patterns:
            if (names := _match(parts, tag)) is not None:
                return names | self._fixed, field
        return None

    def records(self, readings: Iterable[Reading], names: Names) -> list[dict[str, object] | BadEvent]:
        """Readings of one entity and instant form one record.

        A state that the sender could not read is in the record as None.
        """
        records: list[dict[str, Any]] = []
        latest: dict[tuple[object, ...], dict[str, Any]] = {}
        for entity, field, value, time in self._placed(readings, names):
            signal = field.removeprefix(SIGNAL) if field.startswith(SIGNAL) else None
            if value is None and field != "state" and signal is None:
                continue
            key = (entity.get("tool"), entity.get("module"), str(time))
            record = latest.get(key)
            if record is None or field in record or signal in record.get("signals", ()):
                record = latest[key] = {**entity, "time": time}
                records.append(record)
            if signal is not None:
                record.setdefault("signals", {})[signal] = value
            elif field.startswith(MEASUREMENT):
                record.setdefault("measurements", {})[field.removeprefix(MEASUREMENT)] = value
            else:
                record[field] = value
        return [record for record in records if is_event(record) or is_note(record)]

    def _placed(
        self, readings: Iterable[Reading], names: Names
    ) -> Iterator[tuple[Names, str, object, object]]:
        for tag, value, time in readings:
            if target := self.target(tag):
                for field in (target[1], *self._also.get(target[1], ())):
                    yield names | target[0], field, value, time


def _match(parts: list[str], tag: str) -> Names | None:
    """`parts` are fixed texts with wildcards between them. A wildcard ends where the next text first fits."""
    first, last = parts[0], parts[-1]
    if len(parts) == 1:
        return {} if tag == first else None
    position, limit = len(first), len(tag) - len(last)
    if position > limit or not tag.startswith(first) or not tag.endswith(last):
        return None
    names = {}
    for index in range(1, len(parts), 2):
        wildcard, following = parts[index], parts[index + 1]
        least = position + (wildcard != "*")
        end = limit if index == len(parts) - 2 else tag.find(following, least, limit)
        if end < least:
            return None
        if wildcard != "*":
            names[wildcard[1:-1]] = tag[position:end]
        position = end + len(following)
    return names
