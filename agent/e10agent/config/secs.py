"""Keys for SECS/GEM: a tool's link or log file, and the SECS part of a profile."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from e10agent.config.base import Duration, Host, Mistake, OneOrMore, RelativePath, Section, SourceSection
from e10agent.config.hints import nearest
from e10agent.e10.states import UDT, State, parse_cause, parse_state
from e10agent.times import SECOND

# The event fields that a tool's variable can fill.
VARIABLE_FIELDS = (
    *("module", "time", "state", "substate", "reason", "cause", "starting_production"),
    *("cycles", "cycle_count", "rejects", "reject_count", "id"),
)
# What a `log_time_format` may hold, and the text that each directive stands for.
LOG_TIME_DIRECTIVES = {
    "Y": r"\d{4}",
    "f": r"\d{1,6}",
    "b": "[A-Za-z]{3}",
    "a": "[A-Za-z]{3}",
    "p": "[AaPp][Mm]",
    "z": r"(?:Z|[+-]\d\d:?\d\d)",
} | dict.fromkeys("ymdHIMS", r"\d\d?")


def _maybe_hexadecimal(value: object) -> object:
    is_hexadecimal = isinstance(value, str) and re.fullmatch(r"0[xX][0-9a-fA-F]+", value)
    return int(str(value), 16) if is_hexadecimal else value


def _e10_state(text: str) -> str:
    if parse_state(text) is None:
        raise ValueError(f"{text!r} is not a state; {nearest(text, State)}")
    return text


def _log_time_format(layout: str) -> str:
    used = re.findall("%(.?)", layout)
    if unknown := set(used) - set(LOG_TIME_DIRECTIVES):
        raise ValueError(f"%{min(unknown)} is not one of %{' %'.join(LOG_TIME_DIRECTIVES)}")
    needed = ("Yy", "mb", "d", "HI", "M")
    if len(used) > len(set(used)) or any(set(choice).isdisjoint(used) for choice in needed):
        raise ValueError("must hold a date and a time, each part once, such as %d/%m/%Y %H:%M:%S.%f")
    return layout


IdType = Annotated[
    Literal["U1", "U2", "U4", "U8", "I1", "I2", "I4", "I8", "A"],
    BeforeValidator(lambda name: "A" if str(name).lower() in ("text", "ascii") else str(name).upper()),
]
StateText = Annotated[str, AfterValidator(_e10_state)]
CauseText = Annotated[str, AfterValidator(parse_cause)]


class SecsLink(SourceSection):
    # The tool's address, or in passive mode the one to listen on.
    host: Host = "127.0.0.1"
    port: int = Field(5000, ge=1, le=65535)
    mode: Literal["active", "passive"] = "active"
    device_id: Annotated[int, BeforeValidator(_maybe_hexadecimal)] = Field(0, ge=0, le=65535)
    listen_only: bool = False
    drain_spool: bool = False
    go_online: bool = False
    retry_when_taken: bool = False
    first_report_id: int | None = Field(None, ge=1)
    t3: Duration = 45 * SECOND
    t5: Duration = 1 * SECOND
    t6: Duration = 5 * SECOND
    t7: Duration = 10 * SECOND
    t8: Duration = 5 * SECOND
    linktest: Duration = 30 * SECOND
    event_delay: Duration = 3 * SECOND

    @model_validator(mode="after")
    def _listening_changes_nothing(self) -> Self:
        if self.go_online and self.listen_only:
            raise Mistake(("go_online",), "changes the tool, which `listen_only` forbids")
        return self


class SmlLog(SourceSection):
    # A file, or a pattern for files that follow one another.
    path: RelativePath


class IdTypes(Section):
    """The item format in which each kind of ID is sent."""

    dataid: IdType = "U4"
    vid: IdType = "U4"
    ceid: IdType = "U4"
    rptid: IdType = "U4"
    alid: IdType = "U4"

    @model_validator(mode="before")
    @classmethod
    def _one_for_all(cls, data: Any) -> Any:
        return dict.fromkeys(cls.model_fields, data) if isinstance(data, str) else data


class EventRule(Section):
    """What is fixed for one collection event, and the variables that it reads instead of the profile's."""

    module: str | None = None
    state: StateText | None = None
    substate: str | None = None
    reason: str | None = None
    cause: CauseText | None = None
    starting_production: bool | None = None
    cycles: int | None = Field(None, ge=0)
    rejects: int | None = Field(None, ge=0)
    fields: dict[str, str | None] = Field(default_factory=dict)
    measurements: dict[str, str] | None = None
    signals: dict[str, str] | None = None

    @field_validator("fields")
    @classmethod
    def _variable_fields(cls, fields: dict[str, str | None]) -> dict[str, str | None]:
        for name in fields:
            if name not in VARIABLE_FIELDS:
                raise Mistake((name,), f"not an event field; {nearest(name, VARIABLE_FIELDS)}")
        return fields

    @property
    def fixed(self) -> dict[str, object]:
        return self.model_dump(exclude_none=True, exclude={"fields", "measurements", "signals"})


class AlarmRule(Section):
    """The state that holds while an alarm is set."""

    state: str = UDT.value
    module: str = ""
    reason: str = ""
    cause: CauseText | None = None

    @model_validator(mode="before")
    @classmethod
    def _only_a_state(cls, data: Any) -> Any:
        return {"state": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _state_or_ignore(self) -> Self:
        if not self.is_ignored:
            _e10_state(self.state)
        return self

    @property
    def is_ignored(self) -> bool:
        return self.state.lower() == "ignore"


class SecsProfile(Section):
    # By CEID.
    events: dict[str, EventRule] = Field(default_factory=dict)
    # By ALID, or a pattern of them.
    alarms: dict[str, AlarmRule] = Field(default_factory=dict)
    # By the low seven bits of ALCD, for alarms that `alarms` does not match.
    alarm_categories: dict[Annotated[int, Field(ge=0, le=127)], AlarmRule] = Field(default_factory=dict)
    # The variable that lists the alarms that are set.
    alarms_set: str | None = None
    # The variables in reports that another host has defined, by RPTID.
    reports: dict[str, Annotated[tuple[str, ...], OneOrMore]] = Field(default_factory=dict)
    id_type: IdTypes = Field(default_factory=IdTypes)
    log_time_format: Annotated[str, AfterValidator(_log_time_format)] | None = None
