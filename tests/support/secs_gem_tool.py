"""Plain secsgem equipment: python secs_gem_tool.py PORT passive|active LOG_FOLDER

Each line of standard input is {"state": …} or {"alarm": …, "set": …}, and is answered with "done".
{"other_host": "define" | "disable" | "delete"} is answered when the agent has restored its setup.
{"ask_time": true} is answered if the agent aborts the question.
It has no event 210, its state is a status variable, and its time is known only in events.
"""

import json
import logging
import os
import sys
import time
from datetime import UTC, datetime

from secsgem import common, gem, hsms
from secsgem.secs.variables import String

port, mode, folder = sys.argv[1:]
logging.basicConfig(filename=f"{folder}/SECS-II.log", format="%(asctime)s %(message)s", level=logging.ERROR)
logging.getLogger("communication").setLevel(logging.INFO)
logging.Formatter.converter = time.gmtime

settings = hsms.HsmsSettings(
    address="127.0.0.1",
    port=int(port),
    connect_mode=hsms.HsmsConnectMode[mode.upper()],
    device_type=common.DeviceType.EQUIPMENT,
    t3=0.3,
    t5=1,
)
tool = gem.GemEquipmentHandler(settings, initial_control_state="ONLINE")
clock = tool.data_values[1] = gem.DataValue(1, "EventTime", String, use_callback=False)
state = tool.status_variables[2] = gem.StatusVariable(2, "E10State", "", String, False, value="SBY")
tool.collection_events[100] = gem.CollectionEvent(100, "StateChange", [1])
tool.alarms[9] = gem.Alarm(9, "Vacuum", "Vacuum lost", 2, 901, 902)
tool.enable()

for line in sys.stdin:
    order = json.loads(line)
    if "alarm" in order:
        (tool.set_alarm if order["set"] else tool.clear_alarm)(order["alarm"])
    elif "ask_time" in order:
        assert tool.send_and_waitfor_response(tool.stream_function(2, 17)()).header.function == 0
    elif order.get("other_host") == "define":
        tool.registered_reports[31000] = gem.CollectionEventReport(31000, [2])
    elif "other_host" in order:
        assert tool.registered_reports[31000].vars == [2]
        tool.registered_collection_events[100].enabled = False
        if order["other_host"] == "delete":
            del tool.registered_collection_events[100], tool.registered_reports[31001]
        while not getattr(tool.registered_collection_events.get(100), "enabled", False):
            time.sleep(0.01)
    else:
        clock.value, state.value = f"{datetime.now(UTC):%Y%m%d%H%M%S%f}"[:16], order["state"]
        report = {"DATAID": 1, "CEID": 100, "RPT": tool._build_collection_event(100)}
        tool.send_and_waitfor_response(tool.stream_function(6, 11)(report))
    print("done", flush=True)
os._exit(0)
