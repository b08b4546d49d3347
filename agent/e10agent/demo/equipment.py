"""A simulated GEM tool: `python -m e10agent.demo.equipment PORT`.

Each line of standard input, such as {"code": "5300", "reason": "RF trip", "cycles": 3}, becomes an event.
It is a process of its own because secsgem's threads can't be stopped reliably.
"""

import errno
import json
import logging
import os
import queue
import sys
import threading
import time
from datetime import UTC, datetime
from typing import Any

from secsgem import common, gem, hsms
from secsgem.secs.variables import U4, String

from e10agent.demo.dialect import ARAMS_STATE, CLOCK, CYCLE_COUNTER, DOWNTIME_ALARM_TEXT, STATE_CHANGE

_STANDBY = "2000"


class Equipment:
    def __init__(self, port: int) -> None:
        settings = hsms.HsmsSettings(
            address="127.0.0.1",
            port=port,
            connect_mode=hsms.HsmsConnectMode.PASSIVE,
            device_type=common.DeviceType.EQUIPMENT,
            t3=5,
        )
        self._handler = gem.GemEquipmentHandler(settings, initial_control_state="ONLINE")
        self._variables = self._handler.status_variables
        self._variables[CLOCK] = gem.StatusVariable(CLOCK, "ClockUTC", "", String, use_callback=True)
        self._handler.on_sv_value_request = lambda *_: String(f"{datetime.now(UTC):%Y%m%d%H%M%S%f}"[:16])
        for vid, name, kind, value in (
            (ARAMS_STATE, "ARAMSState", String, _STANDBY),
            (DOWNTIME_ALARM_TEXT, "DowntimeAlarmText", String, ""),
            (CYCLE_COUNTER, "CycleCtr", U4, 0),
        ):
            self._variables[vid] = gem.StatusVariable(vid, name, "", kind, use_callback=False, value=value)
        self._handler.collection_events[STATE_CHANGE] = gem.CollectionEvent(
            STATE_CHANGE, "ARAMSStateChange", []
        )
        self.changes: queue.Queue[dict[str, Any]] = queue.Queue()

    def serve(self) -> None:
        self._handler.enable()
        while True:
            self._report(self.changes.get())

    def _report(self, change: dict[str, Any]) -> None:
        links = self._handler.registered_collection_events
        while not getattr(links.get(STATE_CHANGE), "enabled", False):
            time.sleep(0.1)
        state, reason = self._variables[ARAMS_STATE], self._variables[DOWNTIME_ALARM_TEXT]
        state.value = str(change.get("code", state.value))
        reason.value = str(change.get("reason") or "").encode("ascii", "replace").decode()
        self._variables[CYCLE_COUNTER].value += int(change.get("cycles") or 0)
        if self._handler.protocol.connection_state.current.name == "CONNECTED_SELECTED":
            # Don't use trigger_collection_events: its thread would read the variables after the next change.
            reports = self._handler._build_collection_event(STATE_CHANGE)
            message = {"DATAID": 1, "CEID": STATE_CHANGE, "RPT": reports}
            self._handler.send_and_waitfor_response(self._handler.stream_function(6, 11)(message))


def _ignore_not_connected(failure: threading.ExceptHookArgs) -> None:
    """Hide the error that secsgem's listening thread raises at its end, on systems other than Linux."""
    if getattr(failure.exc_value, "errno", None) != errno.ENOTCONN:
        threading.__excepthook__(failure)


def main() -> None:
    logging.disable(logging.CRITICAL)
    threading.excepthook = _ignore_not_connected
    try:
        equipment = Equipment(int(sys.argv[1]))
        threading.Thread(target=equipment.serve, daemon=True).start()
        for line in filter(str.strip, sys.stdin):
            equipment.changes.put(json.loads(line))
    except (ValueError, IndexError) as error:
        print(f"simulated equipment: {error}", file=sys.stderr, flush=True)
        os._exit(1)
    except KeyboardInterrupt:
        pass
    os._exit(0)


if __name__ == "__main__":
    main()
