"""The types of the API's answers.

A route declares its answer as one of these types, and pydantic makes the OpenAPI description from them.
"""

from typing import Any, NotRequired, Required

from typing_extensions import TypedDict

from e10agent.e10.events import Kind
from e10agent.e10.states import Cause, State
from e10agent.outputs.web.api_entities import (
    ComparedFigures,
    Entity,
    PooledGroup,
    PresentEntity,
    ReasonTotal,
    ReportedEntity,
    Span,
    StateRatio,
    Time,
)


class Error(TypedDict):
    error: str


class Unmatched(TypedDict):
    kind: str
    name: str
    messages: int


class Source(TypedDict):
    name: str
    up: bool
    problem: str | None
    last_contact: Time | None
    rejected: int
    unmatched: list[Unmatched]


_SpanIfAny = TypedDict("_SpanIfAny", {"from": Time | None, "to": Time | None})


class Status(_SpanIfAny):
    time: Time
    window: str | None
    problem: str | None
    sources: list[Source]
    entities: list[PresentEntity]


class Correction(TypedDict):
    number: int
    tool: str
    module: str | None
    undone_by: int | None
    author: str | None
    action: str
    effect: str
    note: str
    time: Time | None
    end: Time | None
    made: Time | None


class Failure(Entity):
    time: Time
    end: Time | None
    downtime_seconds: float | None
    reason: str | None
    cause: Cause
    corrections: list[Correction]
    productive: bool
    began_earlier: bool


class Failures(TypedDict):
    failures: list[Failure]
    omitted: int


class _PeriodFigures(Span):
    entities: list[ReportedEntity]
    groups: list[PooledGroup]


class ReportPeriod(_PeriodFigures):
    shift: NotRequired[str]


class Report(_PeriodFigures):
    reasons: list[ReasonTotal]
    notes: list[str]
    corrections: list[Correction]
    failure_log: list[Failure]
    failure_log_omitted: int
    periods: NotRequired[list[ReportPeriod]]


class Down(Entity):
    state: State
    since: Time
    substate: str | None
    reason: str | None
    cluster_down: bool


class Loss(Entity):
    unscheduled_seconds: float
    scheduled_seconds: float
    unknown_seconds: float
    failures: int
    reasons: list[ReasonTotal]


class ClusterLoss(TypedDict):
    tool: str
    unscheduled_seconds: float
    failures: int


class Handover(Span):
    down: list[Down]
    reasons: list[ReasonTotal]
    losses: list[Loss]
    cluster_losses: list[ClusterLoss]
    failures: list[Failure]
    failures_omitted: int


class Slice(Span):
    state_ratio: StateRatio


class EntityTimeline(Entity):
    slices: list[Slice]


class Timeline(TypedDict):
    entities: list[EntityTimeline]


class Origin(TypedDict, total=False):
    value: str
    profile: str
    substate: str
    rule: str


class StoredEvent(Entity, total=False):
    time: Required[Time]
    kind: Required[Kind]
    state: State
    between: State
    substate: str
    reason: str
    id: str
    source: str
    key: str
    note: str
    cycles: int
    cycle_count: int
    rejects: int
    reject_count: int
    starting_production: bool
    mes: bool
    end: Time
    stamp: Time
    cause: Cause
    measurements: dict[str, float]
    origin: Origin


class Events(TypedDict):
    events: list[StoredEvent]


class RejectedMessage(TypedDict):
    time: Time
    source: str
    place: str
    reason: str
    payload: str


class Rejected(TypedDict):
    rejected: list[RejectedMessage]


class Accepted(TypedDict):
    accepted: int


class Comparison(Entity):
    before: ComparedFigures | None
    after: ComparedFigures | None


class Corrected(TypedDict):
    effect: str
    events: list[StoredEvent]
    number: NotRequired[int]
    figures: NotRequired[list[Comparison]]


class OpenApi(TypedDict):
    openapi: str
    info: Any
    security: Any
    paths: Any
    components: Any
