"""Collects the rows that can't be read, so that one message can explain them all."""

from collections import Counter

from e10agent.errors import BadEvent
from e10agent.mapping.drafts.printer import yaml_lines
from e10agent.mapping.drafts.state_words import drafted_states
from e10agent.mapping.mapper import UnmappedState
from e10agent.text import counted, match_key

SHOWN_ROWS = 10
SHOWN_STATES = 40
_COUNTED_STATES = 10_000


class Problems:
    def __init__(self) -> None:
        self.count = 0
        self._rows: list[str] = []
        self._states: Counter[str] = Counter()
        self._first: dict[str, tuple[str, str]] = {}

    def add(self, place: str, error: BadEvent | str) -> None:
        self.count += 1
        if isinstance(error, UnmappedState) and len(self._states) < _COUNTED_STATES:
            key = match_key(error.value[:200])
            self._states[key] += 1
            self._first.setdefault(key, (error.value[:200], place))
        elif len(self._rows) < SHOWN_ROWS:
            self._rows.append(f"{place}: {error}")

    def describe(self, profile_name: str | None) -> list[str]:
        lines = list(self._rows)
        if more := self.count - self._states.total() - len(self._rows):
            lines.append(f"... and {more:,} more")
        return lines + self._describe_states(profile_name) if self._states else lines

    def _describe_states(self, profile_name: str | None) -> list[str]:
        commonest = [(*self._first[key], count) for key, count in self._states.most_common(SHOWN_STATES)]
        lines = ["These states are not E10 states, and no profile maps them:"]
        lines += [f"  {value!r}: {counted(count, 'row')}, first at {at}" for value, at, count in commonest]
        if more := len(self._states) - len(commonest):
            lines.append(f'  ... and {more:,} more; a pattern such as "fault_*" maps many at once')
        if profile_name:
            lines.append(f"Check each line below, and add it to the profile {profile_name!r}:")
        else:
            lines.append("Check each line below, put them in a config, and add --config FILE --profile mine:")
        states = drafted_states({value: count for value, _, count in commonest})
        return [*lines, *yaml_lines({"profiles": {profile_name or "mine": {"states": states}}})]
