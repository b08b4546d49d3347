"""Keys for tools, and the settings that a tool inherits from its group and from the top level."""

import re
from datetime import date, datetime, time, tzinfo
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    TypeAdapter,
    WithJsonSchema,
    model_validator,
)

from e10agent.config.base import (
    Duration,
    DurationOrZero,
    Mistake,
    Name,
    OneOrMore,
    Section,
    Share,
    Zone,
    sources_in,
)
from e10agent.config.capture import Capture
from e10agent.config.secs import SecsLink, SmlLog
from e10agent.config.shifts import ALWAYS
from e10agent.e10.states import PRD, SBY, UNKNOWN, State, parse_state
from e10agent.times import HOUR, SECOND


class Alarm(Section):
    false_alarm_every: int = Field(1000, ge=50, le=100_000)
    """A healthy tool raises about one false alarm in this many incidents."""
    clock: Literal["productive", "uptime", "cycles"] = "productive"
    merge_within: DurationOrZero | None = None
    """Failures this close together are one incident. By default this is learnt from the tool's history."""


class Targets(Section):
    mtbf: Duration | None = None
    mttr: Duration | None = None
    uptime: Annotated[Share, Field(gt=0, le=1)] | None = None


class SpecLimits(Section):
    lower: float | None = None
    upper: float | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower is None and self.upper is None:
            raise ValueError("give `lower`, `upper` or both")
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise Mistake(("upper",), "must be above `lower`")
        return self


def _idle_state(value: object) -> State:
    state, substate = parse_state(str(value)) or (None, "")
    if state not in (SBY, PRD, UNKNOWN) or state is None or substate:
        raise ValueError("must be standby, productive or unknown; E10 counts the other states in every shift")
    return state


class Settings(Section):
    """Keys for the top level, a group or a tool. A tool overrides its group, and a group the top level."""

    # `cache` lets all tools share one default object.
    alarm: Alarm = Field(default_factory=cache(Alarm))
    targets: Targets = Field(default_factory=cache(Targets))
    stale_after: Duration | None = None
    """A tool that sends nothing for this long is unknown from its last event."""
    ideal_cycle_time: Duration | None = None
    counter_max: int | None = Field(None, ge=1)
    """The highest value of `cycle_count` and `reject_count`. After it they roll over to 0."""
    spec_limits: dict[str, SpecLimits] = Field(default_factory=dict)
    down_too_long: Duration = 4 * HOUR
    """A failure that lasts longer than this raises the alert E10DownTooLong."""
    top_reasons: int = Field(3, ge=0, le=50)
    """How many failure reasons of each tool or module get their own metrics."""
    worked_shifts: Annotated[tuple[str, ...], OneOrMore] = Field((ALWAYS,), min_length=1)
    """The shifts in which the tool works: names from `shifts`, `all` for every shift, or `always`."""
    unworked_states: Annotated[tuple[Annotated[State, PlainValidator(_idle_state)], ...], OneOrMore] = (SBY,)
    """The states that count as non-scheduled time outside `worked_shifts`."""

    def overridden_by(self, nearer: "Settings") -> "Settings":
        if nearer.model_fields_set.isdisjoint(Settings.model_fields):
            return self

        def given(section: Section) -> dict[str, Any]:
            return {name: getattr(section, name) for name in section.model_fields_set}

        merged = {name: getattr(self, name) for name in Settings.model_fields}
        merged |= {name: value for name, value in given(nearer).items() if name in merged}
        merged["alarm"] = self.alarm.model_copy(update=given(nearer.alarm))
        merged["targets"] = self.targets.model_copy(update=given(nearer.targets))
        merged["spec_limits"] = self.spec_limits | nearer.spec_limits
        return Settings.model_construct(**merged)


def _steps(value: object) -> object:
    if not isinstance(value, list | tuple):
        return [] if value is None else [[value]]
    steps = [step if isinstance(step, list | tuple) else [step] for step in value]
    for index, step in enumerate(steps):
        if not step or not all(step):
            raise Mistake((index,), "this step is empty; name a module, or a list of alternatives")
    return steps


def _not_empty(steps: tuple[tuple[str, ...], ...]) -> tuple[tuple[str, ...], ...]:
    if not steps:
        raise ValueError("a flow needs at least one module; list its steps, such as [[PM1, PM2], PM3]")
    return steps


# Steps in series. Each step is a tuple of modules that are alternatives to each other.
Steps = Annotated[
    tuple[tuple[Name, ...], ...],
    BeforeValidator(_steps, json_schema_input_type=list[list[str] | str] | str | None),
]


def _flag_or_date(value: object) -> bool | date:
    try:
        is_date = "-" in str(value)
        return date.fromisoformat(str(value).strip()) if is_date else TypeAdapter(bool).validate_python(value)
    except ValueError:
        raise ValueError("must be true, false, or a date such as 2026-02-01") from None


_FlagOrDate = Annotated[
    bool | date,
    PlainValidator(_flag_or_date),
    WithJsonSchema({"type": ["boolean", "string", "integer"], "examples": [True, "2026-02-01"]}),
]

# `e10_entity_info` has these labels or is joined with them, or they have a meaning in Prometheus.
_TAKEN_LABELS = (
    *("tool", "module", "group", "source", "window", "state", "flow", "reason", "cause", "severity"),
    *("instance", "job", "le", "quantile", "alertname", "alertstate"),
)


def _label_names(labels: dict[str, str]) -> dict[str, str]:
    for name in labels:
        if not re.fullmatch(r"(?!__)[A-Za-z_][A-Za-z0-9_]*", name):
            rule = "use only the letters A to Z, digits and _, and start with a letter"
            raise Mistake((name,), f"Prometheus does not take this as a label's name; {rule}")
        if name in _TAKEN_LABELS:
            raise Mistake((name,), f"the agent or Prometheus uses this label; write one such as my_{name}")
    return labels


class Tool(Settings):
    group: Name = ""
    labels: Annotated[dict[str, Name], AfterValidator(_label_names)] = Field(default_factory=dict)
    """Your own labels, such as `supplier: Acme`. They are on `e10_entity_info`, and `--label` uses them."""
    timezone: Zone | None = None
    retired: _FlagOrDate = False
    """`true` takes the tool out of the live figures. A date also ends its history on that day."""
    key_group: Steps = ()
    flows: dict[str, Annotated[Steps, AfterValidator(_not_empty)]] = Field(default_factory=dict)
    secs: SecsLink | None = None
    sml_log: SmlLog | None = None
    capture: Capture | None = None

    @model_validator(mode="after")
    def _one_secs_source(self) -> Self:
        if self.secs and self.sml_log:
            raise Mistake(("sml_log",), "`secs` and `sml_log` would report each event twice; keep one")
        if self.capture and self.capture.path and (self.secs or self.sml_log):
            raise Mistake(("capture", "path"), "`secs` or `sml_log` would report each event too; keep one")
        return self

    def retired_from(self, default_zone: tzinfo) -> int | None:
        """Return the start of the day that `retired` gives, or None if it is not a date."""
        if isinstance(self.retired, bool):
            return None
        return int(datetime.combine(self.retired, time(), self.timezone or default_zone).timestamp()) * SECOND

    def source_name(self, tool: str) -> str:
        """Return the name of the live source that this tool's keys declare, or "" if they declare none.

        A source is named after its tool, unless its section has a `source_name`.
        """
        return next(filter(None, (getattr(one, "source_name", tool) for _, one in sources_in(self))), "")

    @property
    def hsms_source(self) -> Capture | SecsLink | SmlLog | None:
        return self.capture or self.secs or self.sml_log

    @property
    def is_cluster(self) -> bool:
        return bool(self.flows or self.key_group)

    @property
    def modules(self) -> list[str]:
        """The modules that the key group and the flows name."""
        routes = (self.key_group, *self.flows.values())
        return list(dict.fromkeys(module for steps in routes for step in steps for module in step))
