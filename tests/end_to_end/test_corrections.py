"""Correcting the history while the daemon is running."""

import json
import signal

from e10agent.clock import now
from e10agent.times import HOUR, format_time
from support.processes import cli
from support.servers import Agent, Mosquitto, fetch


def hours_ago(hours, start=now()):  # noqa: B008
    return format_time(start - hours * HOUR)


def correct(agent, **request):
    body, headers = json.dumps({"note": "why"} | request).encode(), {"Authorization": "Bearer sesame"}
    return json.loads(fetch(f"{agent.url}/api/v1/corrections", body, headers))


def test_live_states_are_remapped_renamed_and_voided_and_a_reload_changes_nothing(tmp_path):
    def config(**states):
        profiles = {"p": {"states": {"RUN": "PRD"} | states}}
        return {
            "profiles": profiles,
            "mqtt": [broker.address | {"profile": "p"}],
            "web": {"write_token": "sesame"},
        }

    def hours(state, tool="T"):
        return agent.scrape().total("e10_state_seconds", tool=tool, window="all", state=state) / 3600

    with Mosquitto(tmp_path / "broker") as broker, Agent(tmp_path, config(PM="UDT", IDLE="ignore")) as agent:
        agent.wait_for_sources()
        values = ("RUN", "PM", "RUN", "IDLE", "RUN")
        broker.publish("e10/T", *({"time": hours_ago(9 - n), "state": v} for n, v in enumerate(values)))
        broker.publish("e10/T/pm1", {"time": hours_ago(2), "state": "RUN"})
        agent.wait_for_events(5)
        agent.configure(config(PM="SDT", IDLE="SBY"))
        agent.process.send_signal(signal.SIGHUP)
        agent.wait_until(lambda _: "reloaded" in agent.log)

        (tried,) = [
            one
            for one in correct(agent, action="remap", tool="T", dry_run=True)["figures"]
            if not one["module"]
        ]
        assert (tried["before"]["failures"], tried["after"]["failures"], hours("unscheduled_downtime")) == (
            1,
            0,
            1,
        )
        number = correct(agent, action="remap", tool="T")["number"]
        assert [hours(state) for state in ("unscheduled_downtime", "scheduled_downtime", "standby")] == [
            0,
            1,
            1,
        ]
        correct(agent, action="undo", number=number)
        assert hours("unscheduled_downtime") == 1

        flags = ("--config", agent.config_path, "--tool", "T", "--note", "typo")
        cli("correct", "void", *flags, "--module", "pm1", "--time", hours_ago(2))
        assert not agent.scrape().select("e10_entity_info", module="pm1")
        cli("correct", "rename", *flags, "--to-tool", "U")
        assert hours("unscheduled_downtime", "U") == 1

        # The history depends on its source under its new name too, and the old names stay gone.
        broker.stop()
        scrape = agent.wait_for_state("unknown", "U")
        assert [(one.labels["tool"], one.labels["module"]) for one in scrape.select("e10_entity_info")] == [
            ("U", "")
        ]


def test_a_value_that_is_not_in_the_profile_is_unknown_until_it_is_remapped(tmp_path):
    def config(**states):
        profiles = {"p": {"states": {"RUN": "PRD"} | states}}
        return {"profiles": profiles, "mqtt": [broker.address | {"profile": "p"}]}

    def hours(state):
        return agent.scrape().total("e10_state_seconds", tool="T", window="all", state=state) / 3600

    with Mosquitto(tmp_path / "broker") as broker, Agent(tmp_path, config()) as agent:
        agent.wait_for_sources()
        values = {9: "RUN", 8: "ESTOP", 5: "RUN", 4: "ODD", 3: "RUN"}
        broker.publish("e10/T", *({"time": hours_ago(ago), "state": value} for ago, value in values.items()))
        agent.wait_for_events(5)
        assert (hours("unknown"), agent.scrape().total("e10_events_rejected_total")) == (4, 2)
        agent.configure(config(ESTOP="UDT"))
        cli("correct", "remap", "--config", agent.config_path, "--tool", "T", "--note", "a new value")
        assert (hours("unknown"), hours("unscheduled_downtime")) == (1, 3)
