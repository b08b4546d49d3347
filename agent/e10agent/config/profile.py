"""A profile, which says how to read one kind of message or file."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from e10agent.config.base import Location, Mistake, Zone
from e10agent.config.files import FILE_FIELDS, OFF, FileProfile
from e10agent.config.hints import nearest
from e10agent.config.mqtt import PayloadProfile
from e10agent.config.secs import SecsProfile
from e10agent.config.signals import SignalProfile, check_comparisons
from e10agent.e10.states import State, parse_state

# In `states`: this value says nothing about the state.
IGNORE = "ignore"

FIELDS = (
    *("tool", "module", "time", "state", "substate", "reason", "cause", "starting_production"),
    *("cycles", "cycle_count", "rejects", "reject_count", "measurements", "id", "end", "quality"),
    *FILE_FIELDS,
)


class Profile(SecsProfile, PayloadProfile, FileProfile, SignalProfile):
    fields: dict[str, str] = Field(default_factory=dict)
    """Each event field, with the column, dotted JSON path or SECS variable ID that holds it."""
    measurements: dict[str, str] = Field(default_factory=dict)
    """Each measurement's name, with the column, dotted JSON path or SECS variable ID that holds it."""
    states: dict[str, str] = Field(default_factory=dict)
    """Each value that the source sends, with its E10 state or `ignore`."""
    time_format: str | None = None
    timezone: Zone | None = None
    role: Literal["tool", "mes"] = "tool"
    _name: str = ""

    @property
    def name(self) -> str:
        """Its key under `profiles`. For the native profile it is empty."""
        return self._name

    @property
    def is_foreign(self) -> bool:
        """Whether payloads were written for another system. Their `id` and `tool` can then mean anything."""
        return bool(self.fields or self.measurements or self.states or self.tags or self.signals)

    @property
    def has_tag_fields(self) -> bool:
        """Whether each item or row has one signal, together with that signal's name."""
        return bool(self.signals) and "tag_fields" in self.model_fields_set

    @property
    def signal_columns(self) -> list[str]:
        tags = self.tag_fields
        if not self.has_tag_fields:
            return list(self.signals.values())
        return [tags.name, tags.value, *[tags.quality] * ("quality" in tags.model_fields_set)]

    def named(self, name: str) -> "Profile":
        copy = self.model_copy()
        copy._name = name
        return copy

    @field_validator("fields", mode="before", json_schema_input_type=dict[str, str | None])
    @classmethod
    def _empty_is_off(cls, fields: object) -> object:
        if not isinstance(fields, dict):
            return fields
        return {name: OFF[0] if column is None else column for name, column in fields.items()}

    @field_validator("fields")
    @classmethod
    def _native_fields(cls, fields: dict[str, str]) -> dict[str, str]:
        for name in fields:
            if name not in FIELDS:
                raise Mistake((name,), f"not an event field; {nearest(name, FIELDS)}")
        return fields

    @field_validator("states")
    @classmethod
    def _e10_states(cls, states: dict[str, str]) -> dict[str, str]:
        for key, target in states.items():
            if target.lower() != IGNORE and parse_state(target) is None:
                raise Mistake((key,), f"{target!r} is not a state; {nearest(target, [*State, IGNORE])}")
        check_comparisons(states)
        return states

    @model_validator(mode="after")
    def _rules_alone_give_the_state(self) -> Self:
        for ceid, event in self.events.items():
            for name in (event.signals or {}).keys() - self.signals.keys():
                hint = nearest(name, self.signals)
                raise Mistake(("events", ceid, "signals", name), f"not under the profile's `signals`; {hint}")
        rivals: list[Location] = [
            *((key,) for key in ("states", "row_state", "pairs") if getattr(self, key)),
            *(("fields", key) for key in ("state", "end", "duration") if self.fields.get(key, "") not in OFF),
            *(("tags", tag) for tag, field in self.tags.items() if field == "state"),
            *(("events", ceid) for ceid, one in self.events.items() if one.state or one.fields.get("state")),
        ]
        if self.rules and rivals:
            raise Mistake(rivals[0], "`rules` give this profile's states; name the value under `signals`")
        return self
