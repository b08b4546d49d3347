"""A profile: how one kind of source spells things."""

from typing import Literal

from pydantic import Field, field_validator

from e10agent.config.base import Mistake, Zone
from e10agent.config.files import FILE_FIELDS, OFF, FileProfile
from e10agent.config.hints import nearest
from e10agent.config.mqtt import PayloadProfile
from e10agent.config.secs import SecsProfile
from e10agent.e10.states import State, parse_state

# In `states`: this value says nothing about the state.
IGNORE = "ignore"

FIELDS = (
    *("tool", "module", "time", "state", "substate", "reason", "cause", "starting_production"),
    *("cycles", "cycle_count", "rejects", "measurements", "id", "end"),
    *FILE_FIELDS,
)


class Profile(SecsProfile, PayloadProfile, FileProfile):
    # Native field to a column, a dotted JSON path or a SECS variable ID.
    fields: dict[str, str] = Field(default_factory=dict)
    # Measurement name to the same.
    measurements: dict[str, str] = Field(default_factory=dict)
    states: dict[str, str] = Field(default_factory=dict)
    time_format: str | None = None
    timezone: Zone | None = None
    role: Literal["tool", "mes"] = "tool"
    _name: str = ""

    @property
    def name(self) -> str:
        """Its key under `profiles`. The native one has none."""
        return self._name

    def named(self, name: str) -> "Profile":
        copy = self.model_copy()
        copy._name = name
        return copy

    @field_validator("fields", mode="before")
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
        return states
