"""The six E10 states, their substates, and the ways in which they are spelled."""

import re
from enum import StrEnum

from e10agent.errors import BadEvent


class State(StrEnum):
    PRODUCTIVE = "productive"
    STANDBY = "standby"
    ENGINEERING = "engineering"
    SCHEDULED_DOWNTIME = "scheduled_downtime"
    UNSCHEDULED_DOWNTIME = "unscheduled_downtime"
    NON_SCHEDULED = "non_scheduled"
    UNKNOWN = "unknown"


class Cause(StrEnum):
    EQUIPMENT = "equipment"
    OUT_OF_SPEC_INPUT = "out_of_spec_input"
    FACILITIES = "facilities"
    OTHER = "other"


PRD, SBY, ENG, SDT, UDT, NST, UNKNOWN = State

ABBREVIATIONS = {PRD: "PRD", SBY: "SBY", ENG: "ENG", SDT: "SDT", UDT: "UDT", NST: "NST"}

# Where intervals or holds overlap, the state that comes first here wins.
PRECEDENCE = (UDT, SDT, ENG, PRD, SBY, NST, UNKNOWN)

# The states and their substates are in the order of their digits in E58's codes.
SUBSTATES = {
    PRD: ("regular", "third_party", "rework", "engineering_run"),
    SBY: ("no_operator", "no_product", "no_support_tool", "associated_module_down", "no_host"),
    ENG: ("process", "equipment"),
    SDT: (
        "user_delay",
        "supplier_delay",
        "preventive_maintenance",
        "consumables",
        "setup",
        "production_test",
        "facilities",
    ),
    UDT: ("user_delay", "supplier_delay", "repair", "out_of_spec_input", "consumables", "facilities"),
    NST: ("unworked_shift", "installation", "modification", "off_line_training", "shutdown_start_up"),
}

_STATE_NAMES = {state.value: state for state in State} | {
    short.lower(): state for state, short in ABBREVIATIONS.items()
}
_STANDARD_SUBSTATES = frozenset(name for names in SUBSTATES.values() for name in names)
_E58_CODE = re.compile(r"[1-6][0-9][0-9a-z]{2}")
_SEPARATORS = re.compile(r"[\s_/-]+")


def _plain(text: str) -> str:
    return _SEPARATORS.sub("_", text.strip().lower())


def parse_state(text: str) -> tuple[State, str] | None:
    """Return the state and substate of a text like `UDT`, `Scheduled Downtime/setup` or `5300`, or None."""
    name, _, substate = text.partition("/")
    name = _plain(name)
    if name in _STATE_NAMES:
        return _STATE_NAMES[name], parse_substate(substate)
    if substate or not _E58_CODE.fullmatch(name):
        return None
    state = list(SUBSTATES)[int(name[0]) - 1]
    names = ("", *SUBSTATES[state])
    digit = int(name[1])
    return state, names[digit] if digit < len(names) else name.upper()


def parse_substate(text: str) -> str:
    """Return a standard substate in its standard spelling, or a site's own substate as it was written."""
    name = _plain(text)
    return name if name in _STANDARD_SUBSTATES else text.strip()


def parse_cause(text: str) -> Cause:
    try:
        return Cause(_plain(text))
    except ValueError:
        raise BadEvent(f"cause {text[:60]!r} is not one of {', '.join(Cause)}") from None
