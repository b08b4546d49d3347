"""JSON Schemas of what the API takes and gives. The figures come from their catalogue."""

from collections.abc import Iterable, Sequence
from typing import Any

from e10agent.e10.events import Kind, Origin
from e10agent.e10.states import Cause, State
from e10agent.figures.bounds import POOLED_FIGURES
from e10agent.figures.report import REPORT_FIGURES
from e10agent.figures.risk import REASON_SCORES
from e10agent.history.edits.choosing import CHOOSING
from e10agent.history.edits.corrections import FIELDS_BY_ACTION
from e10agent.outputs.web.overview import AT_A_GLANCE

Schema = dict[str, Any]

TEXT: Schema = {"type": "string"}
_NULL: Schema = {"type": "null"}
_TIME: Schema = {"type": "string", "format": "date-time"}
_NUMBER: Schema = {"type": "number"}
_COUNT: Schema = {"type": "integer"}
_FLAG: Schema = {"type": "boolean"}
_STATE: Schema = {"enum": list(map(str, State))}
_CAUSE: Schema = {"enum": list(map(str, Cause))}
_CLOCK: Schema = {"enum": ["productive", "uptime", "cycles"]}


def named(component: str) -> Schema:
    return {"$ref": f"#/components/schemas/{component}"}


def _maybe(schema: Schema) -> Schema:
    return schema | {"type": [schema["type"], "null"]} if "type" in schema else {"anyOf": [schema, _NULL]}


def _list(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _by_name(values: Schema) -> Schema:
    return {"type": "object", "additionalProperties": values}


def _object(always: Schema, sometimes: Schema | None = None) -> Schema:
    return {"type": "object", "properties": always | (sometimes or {}), "required": list(always)}


def _each(names: str | Iterable[str], schema: Schema) -> Schema:
    return dict.fromkeys(names.split() if isinstance(names, str) else names, schema)


def _figures() -> Schema:
    found = {}
    for figure in REPORT_FIGURES:
        value = _maybe(_COUNT if figure.whole else _NUMBER)
        whole = _object(_each(map(str, figure.by[1]), value)) if figure.by else value
        found[figure.name] = whole | {"description": figure.help}
    return found


def _alarm(reason: Schema, always: Schema, sometimes: str = "") -> Schema:
    dates = _each("raised since", _TIME) | {"cleared": _maybe(_TIME)}
    return _object(
        dates
        | {"cleared_by": {"enum": ["reset", "recovery", None]}}
        | _each("failures incidents", _COUNT)
        | {"reasons": _list(_object({"reason": TEXT} | reason))}
        | always,
        _each(sometimes, _maybe(_NUMBER)),
    )


_FIGURES = _figures()
_ENTITY = {"tool": TEXT, "module": _maybe(TEXT) | {"description": "Null for the tool itself."}}
_PERIOD = _each("from to", _TIME)
_ALARMS = {"degradation": "DegradationAlarm", "repair": "RepairAlarm", "peer": "PeerAlarm"}
_OF_RATES = {"clock": _CLOCK, "rate_ratio": _maybe(_NUMBER)}
_REASON_TOTAL = {"reason": _maybe(TEXT), "failures": _COUNT, "downtime_seconds": _NUMBER}
_REASONS = _list(_object(_REASON_TOTAL))
_READINGS = _by_name(_NUMBER)

_CAPABILITY = _object(
    {"samples": _COUNT, "grade": _maybe(_COUNT), "grade_name": _maybe(TEXT)}
    | _each("cp cpk yield_ratio", _maybe(_NUMBER))
    | _each("capable off_centre", _maybe(_FLAG))
)
_FLOW = _object({"state": TEXT} | _each("uptime_ratio uptime_seconds operations_seconds", _maybe(_NUMBER)))
_REPORTED = _object(
    _ENTITY
    | _each("group trend_doubt", _maybe(TEXT))
    | _FIGURES
    | {f"{kind}_alarms": _list(named(component)) for kind, component in _ALARMS.items()}
    | {f"{mean}trend_verdict": TEXT for mean in ("", "equipment_", "mcbf_", "equipment_mcbf_")}
    | {"mtbf_to_believe": {"enum": ["constant_rate", "instantaneous", None]}}
    | _each("target_mtbf_seconds target_mttr_seconds target_uptime_ratio", _maybe(_NUMBER))
    | {"capability": _by_name(_CAPABILITY)}
    | {"reason_risks": _list(_object(_REASON_TOTAL | _each(REASON_SCORES, _maybe(_COUNT))))},
    {"cluster_state": _maybe(TEXT), "flows": _maybe(_by_name(_FLOW))}
    | {"modules_never_reported": _list(TEXT)},
)
_POOLED = _object(
    {"group": TEXT, "module": _maybe(TEXT), "tools": _list(TEXT)} | _each(POOLED_FIGURES, _maybe(_NUMBER))
) | {"description": "A group's tools taken together, with sums and figures named as an entity's."}
_OVER_A_PERIOD = _PERIOD | {"entities": _list(named("ReportedEntity")), "groups": _list(_POOLED)}
_AT_PRESENT = _object(
    _ENTITY
    | {"state": {"enum": [*_STATE["enum"], "neutral"]}, "since": _maybe(_TIME)}
    | _each("substate reason group source", _maybe(TEXT))
    | {f"{kind}_alarm": _maybe(named(component)) for kind, component in _ALARMS.items()}
    | {"incident_trips": _COUNT, "modules_never_reported": _list(TEXT), "never_connected": _FLAG}
    | _each("lowest_cp lowest_cpk", _maybe(_NUMBER))
    | {name: schema for name, schema in _FIGURES.items() if name in AT_A_GLANCE}
)
_SOURCE = _object(
    {"name": TEXT, "up": _FLAG, "problem": _maybe(TEXT), "last_contact": _maybe(_TIME), "rejected": _COUNT}
    | {"unmatched": _list(_object({"kind": TEXT, "name": TEXT, "messages": _COUNT}))}
)

# What a sender may write, which is more than the agent writes back.
_SENT_NAME: Schema = {"type": ["string", "integer", "null"]}
_SENT_TIME: Schema = {"type": ["string", "number", "null"], "description": "ISO 8601, or an epoch."}
_SENT = (
    {"state": _SENT_NAME | {"description": "An E10 state, its abbreviation (UDT), or an E58 code."}}
    | _each("tool module id to_tool to_module", _SENT_NAME)
    | _each("time end from to", _SENT_TIME)
    | _each("cycles cycle_count rejects reject_count number", _maybe(_COUNT))
    | _each("starting_production all dry_run", _maybe(_FLAG))
    | {"measurements": _maybe(_READINGS)}
)
_OF_CORRECTIONS_ONLY = ("action", "note", "author", "dry_run", "end", "group", "label")
_EVENT_FIELDS = (name for name in FIELDS_BY_ACTION["post"] if name not in _OF_CORRECTIONS_ONLY)
_CHOSEN: Schema = {"anyOf": [_SENT_NAME, _list(_SENT_NAME)]}
_AUTHOR = _maybe(TEXT) | {"description": "Who does this. With a login, it is always that person."}


def _sent(names: Iterable[str]) -> Schema:
    return {name: _SENT.get(name, _maybe(TEXT)) for name in names}


def _correction(action: str, fields: Sequence[str]) -> Schema:
    own = {"action": {"const": action}, "author": _AUTHOR}
    choosing = _each(CHOOSING if "group" in fields else (), _CHOSEN)
    closed = {"title": action, "required": ["action"], "additionalProperties": False}
    return _object({}, _sent(fields) | choosing | own) | closed


COMPONENTS: Schema = {
    "Error": _object({"error": TEXT}),
    "NativeEvent": _object({}, _sent((*_EVENT_FIELDS, "id"))) | {"required": ["tool"]},
    "StoredEvent": _object(
        _ENTITY | {"time": _TIME, "kind": {"enum": list(map(str, Kind))}},
        _each("state between", _STATE)
        | _each("substate reason id source key note", TEXT)
        | _each("cycles cycle_count rejects reject_count", _COUNT)
        | _each("starting_production mes", _FLAG)
        | _each("end stamp", _TIME)
        | {"cause": _CAUSE, "measurements": _READINGS, "origin": _object({}, _each(Origin._fields, TEXT))},
    ),
    "Correction": _object(
        {"number": _COUNT, "tool": TEXT, "module": _maybe(TEXT), "undone_by": _maybe(_COUNT)}
        | {"author": _maybe(TEXT)}
        | _each("action effect note", TEXT)
        | _each("time end made", _maybe(_TIME))
    ),
    "Failure": _object(
        _ENTITY
        | {"time": _TIME, "end": _maybe(_TIME), "downtime_seconds": _maybe(_NUMBER)}
        | {"reason": _maybe(TEXT), "cause": _CAUSE, "corrections": _list(named("Correction"))}
        | _each("productive began_earlier", _FLAG)
    ),
    "DegradationAlarm": _alarm(
        {"failures": _COUNT, "expected": _NUMBER},
        _OF_RATES,
        "mtbf_before_seconds mtbf_after_seconds mcbf_before_cycles mcbf_after_cycles",
    ),
    "RepairAlarm": _alarm(
        {"downtime_seconds": _NUMBER}, _each("downtime_before_seconds downtime_after_seconds", _NUMBER)
    ),
    "PeerAlarm": _alarm(
        {"failures": _COUNT},
        _OF_RATES,
        "incident_gap_seconds peers_incident_gap_seconds incident_gap_cycles peers_incident_gap_cycles",
    ),
    "ReportedEntity": _REPORTED,
    "PresentEntity": _AT_PRESENT,
}

# By the route's name under /api/v1/.
REQUESTS: Schema = {
    "events": {"oneOf": [named("NativeEvent"), _list(named("NativeEvent"))]},
    "corrections": {"oneOf": [_correction(*one) for one in FIELDS_BY_ACTION.items()]},
}

_FAILURES, _EVENTS = _list(named("Failure")), _list(named("StoredEvent"))
_DOWN = _ENTITY | {"state": _STATE, "since": _TIME} | _each("substate reason", _maybe(TEXT))
_LOST = _each("unscheduled_seconds scheduled_seconds unknown_seconds", _NUMBER)
_SLICE = _PERIOD | {"state_ratio": _object({}, _each(map(str, State), _NUMBER))}
_COMPARED = _maybe(_object(_PERIOD, _REPORTED["properties"]))

ANSWERS: dict[tuple[str, str], Schema] = {
    ("get", "status"): _object(
        {"time": _TIME, "sources": _list(_SOURCE), "entities": _list(named("PresentEntity"))}
        | _each("from to", _maybe(_TIME))
        | _each("window problem", _maybe(TEXT))
    ),
    ("get", "report"): _object(
        _OVER_A_PERIOD
        | {"reasons": _REASONS, "notes": _list(TEXT), "corrections": _list(named("Correction"))}
        | {"failure_log": _FAILURES, "failure_log_omitted": _COUNT},
        {"periods": _list(_object(_OVER_A_PERIOD, {"shift": TEXT}))},
    ),
    ("get", "handover"): _object(
        _PERIOD
        | {"down": _list(_object(_DOWN | {"cluster_down": _FLAG})), "reasons": _REASONS}
        | {"losses": _list(_object(_ENTITY | _LOST | {"failures": _COUNT, "reasons": _REASONS}))}
        | {
            "cluster_losses": _list(
                _object({"tool": TEXT, "unscheduled_seconds": _NUMBER, "failures": _COUNT})
            )
        }
        | {"failures": _FAILURES, "failures_omitted": _COUNT}
    ),
    ("get", "openapi.json"): _object({"openapi": TEXT} | _each("info security paths components", {})),
    ("get", "timeline"): _object({"entities": _list(_object(_ENTITY | {"slices": _list(_object(_SLICE))}))}),
    ("get", "failures"): _object({"failures": _FAILURES, "omitted": _COUNT}),
    ("get", "events"): _object({"events": _EVENTS}),
    ("get", "rejected"): _object(
        {"rejected": _list(_object({"time": _TIME} | _each("source place reason payload", TEXT)))}
    ),
    ("post", "events"): _object({"accepted": _COUNT}),
    ("post", "corrections"): _object(
        {"effect": TEXT, "events": _EVENTS},
        {"number": _COUNT, "figures": _list(_object(_ENTITY | _each("before after", _COMPARED)))},
    ),
}
