"""The indexes of the totals, and the totals to which each state and substate adds."""

from functools import lru_cache

from e10agent.e10.ledger import Step
from e10agent.e10.states import ENG, NST, PRD, SBY, SDT, UDT, Cause, State

(
    PRODUCTIVE,
    STANDBY,
    ENGINEERING,
    NON_SCHEDULED,
    SCHEDULED_WORK,
    SCHEDULED_USER_DELAY,
    SCHEDULED_SUPPLIER_DELAY,
    SCHEDULED_EXTERNAL,
    EQUIPMENT_REPAIR,
    OTHER_REPAIR,
    UNSCHEDULED_WORK,
    UNSCHEDULED_USER_DELAY,
    UNSCHEDULED_SUPPLIER_DELAY,
    UNSCHEDULED_EXTERNAL,
    FAILURES,
    PRODUCTIVE_FAILURES,
    EQUIPMENT_FAILURES,
    EQUIPMENT_PRODUCTIVE_FAILURES,
    DOWNTIME_EVENTS,
) = LEDGER_TOTALS = range(19)
# In `Timeline.totals`, these follow the ledger's totals. The last two are gains of counters in unknown time.
CYCLES, REJECTS, UNSEEN_CYCLES, UNSEEN_REJECTS = range(19, 23)
WIDTH = 23

SCHEDULED = slice(SCHEDULED_WORK, SCHEDULED_EXTERNAL + 1)
UNSCHEDULED = slice(EQUIPMENT_REPAIR, UNSCHEDULED_EXTERNAL + 1)

# Neither the equipment nor its supplier is responsible for these. Each is both a substate and a cause.
EXTERNAL: tuple[str, ...] = (Cause.OUT_OF_SPEC_INPUT, Cause.FACILITIES)

_WHOLE_STATES = {PRD: PRODUCTIVE, SBY: STANDBY, ENG: ENGINEERING, NST: NON_SCHEDULED}
_SCHEDULED_SUBSTATES: dict[str, int] = {
    "user_delay": SCHEDULED_USER_DELAY,
    "supplier_delay": SCHEDULED_SUPPLIER_DELAY,
    **dict.fromkeys(EXTERNAL, SCHEDULED_EXTERNAL),
}
# Any other substate of unscheduled downtime is repair.
_UNSCHEDULED_SUBSTATES: dict[str, int] = {
    "user_delay": UNSCHEDULED_USER_DELAY,
    "supplier_delay": UNSCHEDULED_SUPPLIER_DELAY,
    **dict.fromkeys(EXTERNAL, UNSCHEDULED_EXTERNAL),
    **dict.fromkeys(("consumables", "preventive_maintenance", "setup", "production_test"), UNSCHEDULED_WORK),
}
_EQUIPMENT_COUNTS = {FAILURES: EQUIPMENT_FAILURES, PRODUCTIVE_FAILURES: EQUIPMENT_PRODUCTIVE_FAILURES}


@lru_cache(maxsize=4096)
def step_of(state: State, substate: str, counts: tuple[int, ...], cause: Cause = Cause.EQUIPMENT) -> Step:
    """Return the ledger's step for a state.

    `cause` is the cause of the failure that the step belongs to. It decides whether the step is
    equipment-related.
    """
    counts = tuple(count for count in counts if count not in _EQUIPMENT_COUNTS.values())
    total = _WHOLE_STATES.get(state)
    if state is SDT:
        total = _SCHEDULED_SUBSTATES.get(substate, SCHEDULED_WORK)
    elif state is UDT and cause is Cause.EQUIPMENT:
        total = _UNSCHEDULED_SUBSTATES.get(substate, EQUIPMENT_REPAIR)
        counts += tuple(_EQUIPMENT_COUNTS[count] for count in counts if count in _EQUIPMENT_COUNTS)
    elif state is UDT:
        total = _UNSCHEDULED_SUBSTATES.get(cause if cause in EXTERNAL else substate, OTHER_REPAIR)
    return Step(state, substate, () if total is None else (total,), counts)
