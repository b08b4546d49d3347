import csv
import json
import os
import subprocess
import sys
from pathlib import Path

from e10agent.history.alarms import registry
from e10agent.outputs.reports import alarms

HERE = Path(__file__).parent


def test_every_kind_of_alarm_has_its_words():
    assert [words.name for words in alarms.KINDS] == [kind.name for kind in registry.KINDS]


def test_a_new_kind_of_alarm_reaches_the_outputs_with_no_other_change():
    environment = os.environ | {"PYTHONPATH": str(HERE.parent)}
    shown = json.loads(subprocess.check_output([sys.executable, HERE / "fourth_alarm.py"], env=environment))
    assert (shown["metric"], shown["detail"]) == ([0, 1], 2)
    assert 'e10_third_alarm{tool="T"} 1' in shown["backfill"]

    (alarm,) = json.loads(shown["json"])["entities"][0]["third_alarms"]
    assert (alarm["incidents"], alarm["beyond_two"], alarm["cleared"]) == (4, 2, None)
    assert shown["status"]["third_alarm"] == alarm
    assert shown["api"]["properties"].keys() == alarm.keys()
    assert next(csv.DictReader(shown["csv"].splitlines()))["third_alarm"] == "1"
    assert "T is in third alarm" in shown["table"]
    for form in ("table", "html"):
        assert "It has had 4 incidents since 2026-01-09." in " ".join(shown[form].split())

    (line,) = shown["log"]
    assert (line["event"], line["beyond_two"], line["reasons"]) == ("third alarm raised", 2, {"any": 4})
