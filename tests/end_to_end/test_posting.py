"""Tools that post over HTTP, and what is known of any tool while the real daemon is stopped or paused."""

import json
import shutil
import signal
import time
import urllib.error

import pytest

from e10agent.config.model import load_config
from e10agent.e10.events import Event
from e10agent.e10.states import PRD, SBY, UDT, UNKNOWN
from e10agent.history.confirmed import end_at_last_contact
from e10agent.history.history import History
from e10agent.journal.importing import import_events
from e10agent.journal.reading import read_events
from e10agent.journal.source_records import read_rejected
from e10agent.times import SECOND
from support.journal import append_events
from support.mqtt import aged
from support.processes import cli, wait_for
from support.servers import Agent, fetch

WRITABLE = {"web": {"write_token": "sesame"}}


def post(agent, body, route="events"):
    data = body if isinstance(body, bytes) else json.dumps(body).encode()
    try:
        fetch(f"{agent.url}/api/v1/{route}", data, {"Authorization": "Bearer sesame"})
    except urllib.error.HTTPError as refusal:
        return refusal.code
    return 200


def stored_state(agent):
    history = History(load_config(agent.config_path), read_events(agent.database))
    return end_at_last_contact(history).timeline(("T", "")).state_at(round(time.time() * SECOND))


def seconds_in(agent, state):
    return agent.scrape().value("e10_state_seconds", tool="T", window="all", state=state)


@pytest.fixture
def agent(tmp_path):
    with Agent(tmp_path / "agent", WRITABLE) as agent:
        assert post(agent, {"tool": "T", "state": PRD, "time": time.time() - 100}) == 200
        yield agent


@pytest.mark.parametrize("end", [Agent.stop, Agent.kill])
def test_the_time_in_which_the_agent_did_not_listen_is_unknown_until_a_late_event_fills_it(agent, end):
    assert stored_state(agent) is PRD
    end(agent)
    failed = time.time()
    wait_for(lambda: stored_state(agent) is UNKNOWN)
    agent.start()
    assert (agent.scrape().state("T"), seconds_in(agent, PRD)) == (UNKNOWN, pytest.approx(100, abs=5))
    restarted = time.time()
    post(agent, {"tool": "T", "state": UDT, "time": failed})
    assert seconds_in(agent, UDT) >= restarted - failed


def test_a_pause_of_the_agent_is_unknown_for_posts_and_for_a_broker_that_keeps_nothing(tmp_path, mosquitto):
    aged(mosquitto)
    config = WRITABLE | {"mqtt": [mosquitto.address | {"keepalive": "1s"}]}
    with Agent(tmp_path / "agent", config) as agent:
        agent.wait_for_sources()
        post(agent, {"tool": "T", "state": PRD})
        mosquitto.publish("e10/M", PRD)
        agent.wait_for_state(PRD, "M")
        agent.process.send_signal(signal.SIGSTOP)
        paused = time.monotonic()
        wait_for(lambda: stored_state(agent) is UNKNOWN)
        mosquitto.kill()
        wait_for(lambda: time.monotonic() > paused + 7)
        agent.process.send_signal(signal.SIGCONT)
        assert post(agent, {"tool": "T", "state": SBY}) == 200
        scrape = agent.wait_for_state(UNKNOWN, "M")
        assert scrape.value("e10_state_seconds", tool="M", window="all", state=UNKNOWN) >= 7
        assert (scrape.state("T"), seconds_in(agent, UNKNOWN) >= 7) == (SBY, True)


def test_while_the_agent_is_stopped_a_report_is_unknown_from_its_last_contact(agent):
    def coverage():
        report = cli("report", "--config", agent.config_path, "--to", "now", "--format", "json")
        return json.loads(report.stdout)["entities"][0]["coverage_ratio"]

    assert coverage() == 1
    agent.stop()
    wait_for(lambda: coverage() < 1)


def test_a_restore_makes_a_posting_tool_unknown(agent, tmp_path):
    cli("backup", tmp_path / "copy.db", "--config", agent.config_path)
    agent.stop()
    for file in agent.database.parent.glob("e10.db*"):
        file.unlink()
    shutil.copy(tmp_path / "copy.db", agent.database)
    assert agent.start().scrape().state("T") == UNKNOWN


def test_stale_after_applies_to_posted_events_but_not_to_corrections(tmp_path):
    with Agent(tmp_path / "agent", WRITABLE | {"stale_after": "1s", "tools": {"C": {}}}) as agent:
        correction = {"action": "post", "tool": "C", "state": PRD, "note": "seen running"}
        assert post(agent, correction, "corrections") == 200
        post(agent, {"tool": "T", "state": PRD})
        agent.wait_for_state(UNKNOWN, "T")
        assert {event.source for event in read_events(agent.database) if event.tool == "C"} == {""}


def test_a_refused_state_is_unknown_and_sending_it_again_doubles_nothing(agent):
    events = [{"tool": "T", "cycles": 5}, {"tool": "T", "state": UDT, "time": time.time() - 50}]
    assert post(agent, [events[0], events[1] | {"cause": "gremlins"}]) == 400
    scrape = agent.scrape()
    assert (scrape.state("T"), scrape.total("e10_events_rejected_total", source="http")) == (UNKNOWN, 1)
    assert post(agent, events) == 200
    scrape = agent.scrape()
    assert (scrape.state("T"), scrape.value("e10_cycles", tool="T", window="all")) == (UDT, 5)
    assert seconds_in(agent, UNKNOWN) < 0.001
    assert post(agent, b'{"tool": "T", "state": "SBY", "reason": "8" wafer"}') == 400
    agent.wait_for_state(UNKNOWN, "T")
    assert [message.place for message in read_rejected(agent.database, 9)] == ["T", "T"]


def test_the_posts_of_an_earlier_release_get_a_source(tmp_path):
    agent = Agent(tmp_path / "agent")
    with agent:
        agent.stop()
    append_events(agent.database, [Event("T", "", round((time.time() - 100) * SECOND), PRD)])
    agent.configure(WRITABLE)
    assert stored_state(agent) is UNKNOWN
    with agent:
        assert agent.scrape().state("T") == UNKNOWN
        post(agent, {"tool": "T", "state": SBY})
        assert agent.scrape().state("T") == SBY


def test_a_post_does_not_change_the_source_of_a_tool_on_a_broker(tmp_path, mosquitto):
    with Agent(tmp_path / "agent", WRITABLE | {"mqtt": [mosquitto.address]}) as agent:
        agent.wait_for_sources()
        mosquitto.publish("e10/T", SBY)
        agent.wait_for_state(SBY, "T")
        post(agent, {"tool": "T", "state": PRD})
        mosquitto.kill()
        agent.wait_for_state(UNKNOWN, "T")


def test_a_cause_for_an_earlier_failure_is_a_correction_and_for_the_current_one_an_event(agent):
    def corrections():
        return json.loads(cli("correct", "list", "--config", agent.config_path, "--format", "json").stdout)

    def equipment_failures():
        return agent.scrape().value("e10_equipment_failures", tool="T", window="all")

    start = round(time.time())
    for ago, said in ((90, {"state": UDT}), (80, {"cause": "other"}), (70, {"state": PRD})):
        assert post(agent, {"tool": "T", "time": start - ago} | said) == 200
    assert (corrections(), equipment_failures()) == ([], 0)
    late = {"tool": "T", "time": start - 85, "cause": "equipment", "id": "ticket 7"}
    assert (post(agent, late), equipment_failures()) == (200, 1)
    amend = {"action": "amend", "tool": "T", "time": start - 85, "cause": "facilities", "note": "why"}
    assert post(agent, amend | {"author": "shift-b"}, "corrections") == 200
    assert (post(agent, late), equipment_failures()) == (200, 0)
    assert [(one["action"], one["author"]) for one in corrections()] == [
        ("amend", "write token"),
        ("amend", "shift-b"),
    ]


def test_causes_that_are_sent_again_change_nothing(agent):
    def cause():
        report = json.loads(cli("report", "--config", agent.config_path, "--format", "json").stdout)
        return report["failure_log"][0]["cause"]

    start = round(time.time())
    said = ((90, {"state": UDT}), (70, {"state": PRD}), (80, {"cause": "other"}))
    first = [{"tool": "T", "time": start - ago} | fields for ago, fields in said]
    amend = {"action": "amend", "tool": "T", "time": start - 85, "cause": "equipment", "note": "why"}
    assert [post(agent, first), post(agent, amend, "corrections"), post(agent, first)] == [200] * 3
    assert cause() == "equipment"
    wait_for(lambda: agent.scrape().value("e10_equipment_failures", tool="T", window="all") == 1, "the cause")
    two = [{"tool": "T", "time": start - 88, "cause": one} for one in ("facilities", "equipment")]
    for _ in range(2):
        assert (post(agent, two), cause()) == (200, "equipment")


def test_undoing_an_import_makes_room_for_a_live_tool_under_the_entity_limit(tmp_path):
    agent = Agent(tmp_path, WRITABLE | {"limits": {"discovered_entities": 1}})
    import_events(agent.database, [Event("WO1", "", round(time.time() - 100) * SECOND, PRD)])
    with agent:
        assert post(agent, {"tool": "T", "state": PRD}) == 400
        cli("imports", "undo", "1", "--config", agent.config_path, "--note", "Wrong column")
        wait_for(lambda: post(agent, {"tool": "T", "state": PRD}) == 200, "room for a tool")
