"""Reads a tool's answer to S1F3, compares it with the expected values, and decides what is unknown."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from e10agent.e10.events import entity_name
from e10agent.mapping.gem.alarms import Hold
from e10agent.mapping.gem.answers import Answer, Question
from e10agent.mapping.gem.clock.timeline import TOLERANCE
from e10agent.mapping.gem.expected_values import UNMAPPED, Variable
from e10agent.mapping.gem.translator import Translator
from e10agent.mapping.gem.vocabulary import Reading, module_of
from e10agent.mapping.mapper import MappedState
from e10agent.mapping.notices import Notices
from e10agent.protocols.secs.items import Item, as_list
from e10agent.times import format_time

# Why an entity is unknown. These are stored in the keys of contact events.
MISSED, NO_VALUE = "missed message", "variable with no value"
_ALARMS_NAMED = 3


class Finding(NamedTuple):
    """What an answer says about one state variable."""

    reading: Reading
    module: str
    # The value as the tool sent it, or None if there is none, and the state that the profile maps it to.
    value: object
    found: MappedState
    expected: MappedState | None

    @property
    def variable(self) -> Variable:
        return self.reading.fields["state"]

    @property
    def has_fixed_module(self) -> bool:
        """False if another variable names the module, so that the next answer may be about another one."""
        return "module" not in self.reading.fields


class Verifier:
    def __init__(self, translator: Translator, notices: Notices, advice: str) -> None:
        """`advice` ends the warning about a missed message."""
        self._translator, self._notices, self._advice = translator, notices, advice

    def read(self, question: Question, item: Item, seen: int, ceiling: int) -> Answer:
        """Read the body of S1F4, and pass its clock on. A body of the wrong length gives no values."""
        found = [item] if question.size == 1 and not isinstance(item, list) else as_list(item)
        if len(found) != question.size:
            return Answer({}, seen, ceiling)
        values = {vid: found[index] for vid, index in question.indexes.items()}
        clock = self._translator.vocabulary.clock_variable
        time = Reading({}, {"time": clock}, {}).record(values).get("time") if clock else None
        # A slow answer does not show when the clock was read.
        is_usable = time is not None and seen - question.asked < TOLERANCE // 2
        own = self._translator.read_clock(time, seen, ceiling) if is_usable else None
        return Answer(values, seen, ceiling, time is not None, own)

    def examine(self, reading: Reading, answer: Answer) -> Finding:
        record = reading.record(answer.values)
        module = module_of(record)
        found = self._translator.state_in(record) if "state" in record else (None, "")
        expected = self._translator.expected_values.expected(reading.fields["state"], module)
        return Finding(reading, module, record.get("state"), found, expected)

    def agrees(self, finding: Finding) -> bool:
        """Whether the events explain the value. If so, it becomes the expected value."""
        return self._translator.expected_values.agrees(finding.variable, finding.module, finding.found)

    def note_missed(
        self, missed: Sequence[Finding], uncovered: Collection[str], seen: int, holds: Collection[Hold] = ()
    ) -> set[str]:
        """Warn that no message told of these states and alarms. Return the entities that are now unknown.

        `uncovered` are the entities that the answer does not confirm.
        """
        changes = [
            f"{hold.key} is {'clear' if hold in self._translator.holds.open else 'set'}"
            for hold in sorted(holds)[:_ALARMS_NAMED]
        ]
        changes += map(self._describe, missed)
        self._notices.warn(
            f"the tool changed without a message: at {format_time(seen)}, {'; '.join(changes)}. "
            f"The time since its answers last agreed with its messages is unknown. {self._advice}"
        )
        unknown = {finding.module for finding in missed} | {hold.module for hold in holds}
        is_losing_events = any(finding.found != UNMAPPED for finding in missed)
        return unknown.union(uncovered) if is_losing_events else unknown

    def _describe(self, finding: Finding) -> str:
        is_mapped = finding.found != UNMAPPED
        state = _named(finding.found) if is_mapped else f"{finding.value!r}, which `states` does not map"
        contrast = " again" if finding.found == finding.expected else f", not {_named(finding.expected)}"
        return f"{entity_name(self._translator.tool, finding.module)} is {state}{contrast}"


def _named(value: MappedState | None) -> str:
    return f"{value[0]}/{value[1]}".rstrip("/") if value else ""
