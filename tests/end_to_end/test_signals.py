"""A blinking lamp through the real process and a real mosquitto, with `kill -9` between the blinks."""

import json

from e10agent.clock import now
from e10agent.journal.backup import back_up
from e10agent.journal.reading import read_events
from e10agent.journal.source_records import read_sources
from e10agent.times import HOUR, SECOND, format_time
from support.files import report
from support.mqtt import aged
from support.processes import wait_for
from support.servers import Agent, Mosquitto
from support.signals import outcome


def test_a_blinking_lamp_is_one_failure_despite_kills_and_a_file_gives_the_same(tmp_path):
    start = (now() - HOUR) // SECOND * SECOND
    values = [(0, {"red": 0, "amber": 0, "green": 1}), (100, {"green": 0})]
    values += [(100 + n, {"red": 1 - n % 2}) for n in range(20)] + [(119, {"amber": 1}), (300, {"red": 0})]
    messages = [{"tool": "M1", "time": format_time(start + time * SECOND)} | one for time, one in values]
    with Mosquitto(tmp_path / "mosquitto") as broker:
        aged(broker)
        topics = [{"topic": "lamps/{tool}", "profile": "stack-light"}]
        with Agent(tmp_path / "agent", {"mqtt": [broker.address | {"topics": topics}]}) as agent:

            def is_stored(message):
                time = str(start + values[messages.index(message)][0] * SECOND)
                return any(time in (one.cursor or "") for one in read_sources(agent.database).values())

            agent.wait_for_sources()
            broker.publish("lamps/M1", *messages[:4])
            wait_for(lambda: is_stored(messages[3]), "the first blink to be on disk")
            agent.kill()
            broker.publish("lamps/M1", *messages[4:9])
            agent.start().wait_for_state("unscheduled_downtime", "M1")
            broker.publish("lamps/M1", *messages[9:14])
            agent.kill()
            broker.publish("lamps/M1", *messages[14:])
            agent.start().wait_for_state("standby", "M1")
            assert agent.stop() == 0

    assert outcome(list(read_events(agent.database)), start=start) == (
        [(0, "PRD"), (100, "UDT"), (119, "SBY")],
        1,
    )
    (file := tmp_path / "lamps.jsonl").write_text("\n".join(map(json.dumps, messages)))
    period = ("--from", messages[0]["time"], "--to", messages[-1]["time"])
    live = report("--config", agent.config_path, *period)
    assert live == report(file, "--profile", "stack-light", *period)
    assert live["M1"]["mttr_seconds"] == 19


def test_values_in_a_restored_backup_are_not_trusted(tmp_path):
    with Mosquitto(tmp_path / "mosquitto") as broker:
        aged(broker)
        topics = [{"topic": "lamps/{tool}/{tag}", "profile": "lamps"}]
        rules = [
            {"when": {"red": 1}, "state": "UDT"},
            {"when": {"green": 1}, "state": "PRD"},
            {"state": "SBY"},
        ]
        profile = {"signals": {"red": "red", "green": "green"}, "rules": rules, "max_delay": "0s"}
        config = {"mqtt": [broker.address | {"topics": topics}], "profiles": {"lamps": profile}}
        with Agent(tmp_path / "agent", config) as agent:
            agent.wait_for_sources()
            broker.publish("lamps/M1/red", "OFF")
            broker.publish("lamps/M1/green", "OFF")
            agent.wait_for_state("standby", "M1")
            back_up(agent.database, tmp_path / "copy.db", now())
            broker.publish("lamps/M1/red", "ON")
            agent.wait_for_state("unscheduled_downtime", "M1")
            agent.stop()
            for path in agent.database.parent.glob("e10.db*"):
                path.unlink()
            (tmp_path / "copy.db").rename(agent.database)
            agent.start().wait_for_sources()
            broker.publish("lamps/M1/green", "ON")
            scrape = agent.wait_until(lambda s: s.total("e10_messages_unmatched_total", kind="signal"))
    assert scrape.state("M1") == "unknown"
    assert "M1: no value of red" in agent.log
