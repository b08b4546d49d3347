"""The IDs and the profile of the demo's GEM tools. It is the ready profile e58, with a clock in UTC."""

from typing import Any

CLOCK, ARAMS_STATE, DOWNTIME_ALARM_TEXT, CYCLE_COUNTER = 1, 2, 3, 4
STATE_CHANGE = 100

PROFILE: dict[str, Any] = {
    "fields": {
        "time": str(CLOCK),
        "state": str(ARAMS_STATE),
        "reason": str(DOWNTIME_ALARM_TEXT),
        "cycle_count": str(CYCLE_COUNTER),
    },
    "events": {str(STATE_CHANGE): {}},
    "timezone": "UTC",
}
