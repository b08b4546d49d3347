"""The part of a profile that derives the state from signals."""

import re
from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, PlainValidator, model_validator

from e10agent.config.base import Duration, DurationOrZero, Location, Mistake, Section
from e10agent.config.conditions import Condition, can_match, comparison, parse_condition
from e10agent.config.files import StateName
from e10agent.config.hints import nearest
from e10agent.config.secs import CauseText
from e10agent.times import SECOND

MAX_RULES = MAX_SIGNALS = 64

Conditions = dict[str, Annotated[Condition, PlainValidator(parse_condition)]]


class Rule(Section):
    when: Conditions = Field(default_factory=dict)
    """A condition for each of some signals. The rule matches when all of them are true."""
    while_: Conditions = Field(default_factory=dict, alias="while")
    """After the rule has matched, it goes on matching for as long as these conditions are true."""
    state: StateName
    reason: str = Field("", max_length=2000)
    cause: CauseText | None = None
    min_duration: DurationOrZero | None = None
    max_gap: DurationOrZero | None = None


class SignalProfile(Section):
    signals: dict[str, str] = Field(default_factory=dict, max_length=MAX_SIGNALS)
    """Each signal's name, with the column, dotted JSON path, tag or SECS variable ID that holds it."""
    rules: tuple[Rule, ...] = Field((), max_length=MAX_RULES)
    min_duration: DurationOrZero = 0
    """A state that ends sooner than this does not count, and the state before it goes on."""
    max_delay: DurationOrZero = SECOND
    """How long a live source waits for a sample that arrives out of order."""
    expires_after: dict[str, Duration] = Field(default_factory=dict)
    """For each signal, how long its value stays valid when no new sample of it arrives."""

    @property
    def has_samples(self) -> bool:
        """Whether its states are held back until later samples confirm them."""
        return bool(self.rules or self.min_duration)

    @model_validator(mode="after")
    def _signals_and_rules_agree(self) -> Self:
        if self.signals and not self.rules:
            raise Mistake(
                ("signals",), "needs `rules`, such as [{when: {red: on}, state: unscheduled_downtime}]"
            )
        if self.rules and not self.signals:
            raise Mistake(("rules",), "needs `signals`, which says where each value is, such as {red: Red}")
        places = list(self.signals.values())
        for name, place in self.signals.items():
            if places.count(place) > 1:
                raise Mistake(("signals", name), f"two signals are read from {place!r}")
        uses: list[Location] = [("expires_after", name) for name in self.expires_after]
        for index, rule in enumerate(self.rules):
            for key, conditions in (("when", rule.when), ("while", rule.while_)):
                uses += [("rules", index, key, name) for name in conditions]
        for use in uses:
            if (name := str(use[-1])) not in self.signals:
                raise Mistake(use, f"not under `signals`; {nearest(name, self.signals)}")
        return self

    @model_validator(mode="after")
    def _each_rule_can_match(self) -> Self:
        for index, rule in enumerate(self.rules):
            if rule.while_ and not rule.when:
                raise Mistake(("rules", index, "while"), "needs `when`, which says when the state begins")
            ways = [rule.when, *filter(None, [rule.while_])]
            if not all(can_match([way], []) for way in ways):
                raise Mistake(("rules", index), "can never match: no value meets its comparisons")
            if not can_match(ways, [earlier.when for earlier in self.rules[:index]]):
                raise Mistake(
                    ("rules", index), "can never match: the rules above always match first; move it up"
                )
        return self


def check_comparisons(keys: Iterable[str]) -> None:
    """Check the comparisons among the keys of `states`."""
    earlier: list[dict[str, Condition]] = []
    for key in keys:
        if condition := comparison(key):
            if not can_match([{"": condition}], earlier):
                raise Mistake(
                    (key,), "can never match: no number meets it, or the keys above always match first"
                )
            earlier.append({"": condition})
        elif re.match(r"\s*([≥≤≠]|[<>!=]=|=[<>]|[<>]\s*[-+.\d])", key):
            raise Mistake((key,), 'not a comparison; write one such as ">= 40" or ">= 5 and < 40"')
