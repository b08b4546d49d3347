"""Keys for SECS/GEM: a tool's link or log file, and the SECS part of a profile."""

import re
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from e10agent.config.base import (
    Duration,
    Host,
    Mistake,
    OneOrMore,
    RelativePath,
    Section,
    Shorthand,
    SourceSection,
)
from e10agent.config.files import StateName, known_state
from e10agent.config.hints import nearest
from e10agent.e10.states import UDT, parse_cause
from e10agent.times import LOG_TIME_DIRECTIVES, SECOND

# The event fields that a tool's variable can fill.
VARIABLE_FIELDS = (
    *("module", "time", "state", "substate", "reason", "cause", "starting_production"),
    *("cycles", "cycle_count", "rejects", "reject_count", "id"),
)


def _maybe_hexadecimal(value: object) -> object:
    is_hexadecimal = isinstance(value, str) and re.fullmatch(r"0[xX][0-9a-fA-F]+", value)
    return int(str(value), 16) if is_hexadecimal else value


def _log_time_format(layout: str) -> str:
    used = re.findall("%(.?)", layout)
    if unknown := set(used) - set(LOG_TIME_DIRECTIVES):
        raise ValueError(f"%{min(unknown)} is not one of %{' %'.join(LOG_TIME_DIRECTIVES)}")
    needed = ("Yy", "mb", "d", "HI", "M")
    if len(used) > len(set(used)) or any(set(choice).isdisjoint(used) for choice in needed):
        raise ValueError("must hold a date and a time, each part once, such as %d/%m/%Y %H:%M:%S.%f")
    return layout


def _id_type(name: object) -> str:
    return "A" if str(name).lower() in ("text", "ascii") else str(name).upper()


IdType = Annotated[
    Literal["U1", "U2", "U4", "U8", "I1", "I2", "I4", "I8", "A"],
    Shorthand(_id_type, types=("string", "number")),
]
CauseText = Annotated[str, AfterValidator(parse_cause)]


class SecsLink(SourceSection):
    # The name in `protocols.transports`. It becomes a config key when there is a second transport.
    transport: ClassVar[str] = "hsms"

    host: Host = "127.0.0.1"
    """The tool's address. In passive mode it is the address that the agent listens on."""
    port: int = Field(5000, ge=1, le=65535)
    mode: Literal["active", "passive"] = "active"
    """`active`: the agent connects to the tool. `passive`: the tool connects to the agent."""
    device_id: Annotated[int, BeforeValidator(_maybe_hexadecimal)] = Field(0, ge=0, le=65535)
    listen_only: bool = False
    """Set nothing up on the tool, and read the reports that the profile's `reports` describes."""
    drain_spool: bool = False
    """Fetch the tool's spool (S6F23). This empties the spool, so use it only if no other host needs it."""
    go_online: bool = False
    """Ask an offline tool to come online (S1F17)."""
    retry_when_taken: bool = False
    """Keep trying to connect to a tool that refuses the agent because it has another host."""
    first_report_id: int | None = Field(None, ge=1)
    t3: Duration = 45 * SECOND
    t5: Duration = 1 * SECOND
    t6: Duration = 5 * SECOND
    t7: Duration = 10 * SECOND
    t8: Duration = 5 * SECOND
    linktest: Duration = 30 * SECOND
    event_delay: Duration = 3 * SECOND
    """The longest time between the change of a variable and the tool's event for that change."""

    @model_validator(mode="after")
    def _listening_changes_nothing(self) -> Self:
        if self.go_online and self.listen_only:
            raise Mistake(("go_online",), "changes the tool, so it can't be used with `listen_only`")
        return self


class SmlLog(SourceSection):
    path: RelativePath
    """The host's log file, or a pattern that matches its rotated files."""


class IdTypes(Section):
    """The item format in which each kind of ID is sent."""

    dataid: IdType = "U4"
    vid: IdType = "U4"
    ceid: IdType = "U4"
    rptid: IdType = "U4"
    alid: IdType = "U4"


def _one_for_all(data: Any) -> Any:
    return dict.fromkeys(IdTypes.model_fields, data) if isinstance(data, str) else data


class EventRule(Section):
    """The fixed values of one collection event, and the variables that it reads in place of the profile's."""

    module: str | None = None
    state: StateName | None = None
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

    @model_validator(mode="after")
    def _state_or_ignore(self) -> Self:
        if not self.is_ignored:
            known_state(self.state)
        return self

    @property
    def is_ignored(self) -> bool:
        return self.state.lower() == "ignore"


def _only_a_state(data: Any) -> Any:
    return {"state": data} if isinstance(data, str) else data


_AlarmRule = Annotated[AlarmRule, Shorthand(_only_a_state)]


class SecsProfile(Section):
    events: dict[str, EventRule] = Field(default_factory=dict)
    """The collection events to read, by CEID."""
    alarms: dict[str, _AlarmRule] = Field(default_factory=dict)
    """The alarms that stop the tool, by ALID or by a pattern of ALIDs."""
    alarm_categories: dict[Annotated[int, Field(ge=0, le=127)], _AlarmRule] = Field(default_factory=dict)
    """Rules for the alarms that `alarms` does not match, by category (the low seven bits of ALCD)."""
    alarms_set: str | None = None
    """The ID of the variable that lists the alarms that are set."""
    reports: dict[str, Annotated[tuple[str, ...], OneOrMore]] = Field(default_factory=dict)
    """The reports that another host has defined: each RPTID, with its variable IDs in order."""
    id_type: Annotated[IdTypes, Shorthand(_one_for_all)] = Field(default_factory=IdTypes)
    log_time_format: Annotated[str, AfterValidator(_log_time_format)] | None = None
