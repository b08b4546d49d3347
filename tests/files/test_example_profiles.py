"""The example profiles in config/profiles, each on a small file of its kind."""

import json
from pathlib import Path

from support.files import report

PROFILES = Path(__file__).parents[2] / "config" / "profiles"

ADAPTER = """\
* protocolVersion: 1
2026-03-02T08:00:00.000Z|Xload|UNAVAILABLE|execution|READY
2026-03-02T08:00:10.500Z|execution|ACTIVE|parts|7
2026-03-02T08:00:20.500Z|system|Fault|149|||Tailstock barrier
2026-03-02T08:00:21.500Z|system|Fault|150|||Door open
2026-03-02T08:00:22.500Z|system|Normal|149|||
2026-03-02T08:00:25.500Z|system|Normal||||
2026-03-02T08:00:30.000Z|@ASSET@|T1|CuttingTool|<CuttingTool/>
2026-03-02T08:01:00.500Z|execution|UNAVAILABLE|parts|9
2026-03-02T08:02:00.000Z|execution|READY|parts|UNAVAILABLE
"""


def through(folder, name, content, *arguments, profile=None):
    """By tool: failures, and seconds down, productive and in standby."""
    config = PROFILES / f"{name}.yaml"
    entities = report(folder.write(content), "--config", config, "--profile", profile or name, *arguments)
    states = ("unscheduled_downtime", "productive", "standby")
    return {tool: (row["failures"], *map(row["state_seconds"].get, states)) for tool, row in entities.items()}


def test_overlapping_intervals(folder):
    content = """\
turbine_num,code,time_on,time_off,duration,stop_cat
7,1,2026-03-02 08:00:00,2026-03-02 08:10:00,0 days 00:10:00,ok
7,2,2026-03-02 08:01:00,2026-03-02 08:03:00,0 days 00:02:00,fault_pitch
7,3,2026-03-02 08:02:00,2026-03-02 08:04:00,0 days 00:02:00,fault_yaw
7,3,2026-03-02 08:20:00,2026-03-02 08:20:00,0 days 00:00:00,fault_yaw
"""
    assert through(folder, "overlapping-intervals", content) == {"7": (2, 180, 1020, 0)}


def test_start_and_end_events(folder):
    edges = [(1, "start", "fan"), (1.25, "start", "link"), (1.5, "end", "link"), (2, "end", "fan")]
    records = [
        {"node_id": "n1", "event_time": day, "event_type": f"fault_{edge}", "fault_type": {"Desc": what}}
        for day, edge, what in edges
    ]
    assert through(folder, "start-end-events", json.dumps(records)) == {"n1": (1, 86_400, 86_400, 0)}


def test_downtime_log(folder):
    content = "Equipment,Start Time,End Time\nA,2026-03-02 08:00,08:01\nA,2026-03-02 09:00,09:01\n"
    assert through(folder, "downtime-log", content) == {"A": (2, 120, 3540, 0)}


def test_mes_states(folder):
    rows = "".join(
        f"A,2026-03-02 08:0{i},{state}\n" for i, state in enumerate(["Running", "DOWN", "Idle", "PM"])
    )
    assert through(folder, "mes-states", "EQP_ID,Timestamp,Status\n" + rows) == {"A": (1, 60, 60, 60)}


def test_mtconnect_execution_gives_the_state(folder):
    assert through(folder, "mtconnect", ADAPTER, "--tool", "M") == {"M": (0, 0, 50, 10.5)}


def test_mtconnect_is_down_until_its_last_fault_clears(folder):
    figures = through(folder, "mtconnect", ADAPTER, "--tool", "M", profile="mtconnect-faults")
    assert figures == {"M": (1, 5, 45, 10.5)}


def test_mtconnect_items_may_name_their_device_and_carry_counts(folder):
    content = ADAPTER.replace("execution", "M2:exec").replace("parts", "M2:parts")
    entities = folder.figures(content, 'fields: {state: exec, cycle_count: parts}, states: {"*": PRD}')
    assert entities["M2"]["cycles"] == 2
    assert "Among them are: exec" in folder.refusal(content)


def test_mtconnect_lines_with_no_device_need_a_tool(folder):
    assert "give --tool NAME" in folder.refusal(ADAPTER)


def test_a_table_that_quotes_sml_is_not_read_as_a_log(folder):
    message = "S6F11 W\n<L [3] <U4 1> <U4 {}> <L [0]>>\n.\n"
    log = f"2026-03-02 08:00:00 {message.format(100)}2026-03-02 08:01:00 {message.format(101)}"
    profile = "events: {100: {state: PRD}, 101: {state: UDT}}"
    assert folder.figures(log, profile, "--tool", "A")["A"]["mtbf_productive_seconds"] == 60
    assert (
        folder.figures(f'tool,time,state,reason\nA,2026-03-02,UDT,"{message.format(1)}"\n')["A"]["failures"]
        == 1
    )
