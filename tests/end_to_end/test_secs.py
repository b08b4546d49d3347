"""The real daemon with real SECS stacks as equipment."""

import asyncio
import contextlib
import json
import resource
import signal
import sys
from datetime import UTC, datetime, timedelta

import pytest
import yaml
from click.testing import CliRunner

from e10agent.cli.main import command
from e10agent.demo import dialect
from support.processes import cli, free_port, wait_for
from support.secs import PROFILE, PROFILES, Tool, ready_profile, until
from support.secs_logs import LOG_PROFILE, alarm, report
from support.secs_stacks import command_of, equipment, order
from support.servers import Agent, Prometheus

ALARMS = PROFILE | {"alarms": {"9": {}}}
QUICK = {"t5": "500ms", "t6": "2s"}


def figure(scrape, name, tool="T1"):
    return scrape.value(f"e10_{name}", tool=tool, module="", window="all")


def test_two_stacks_in_both_modes_give_the_same_figures_live_and_from_their_logs(tmp_path):
    cases = [(stack, mode, free_port()) for stack in ("secsgem", "secs4js") for mode in ("active", "passive")]
    tools, commands = {}, {}
    for stack, mode, port in cases:
        name = f"{stack}-{mode}"
        (tmp_path / name).mkdir()
        tools[name] = {"secs": {"port": port, "mode": mode, "profile": "p"} | QUICK}
        commands[name] = command_of(stack, port, "passive" if mode == "active" else "active", tmp_path / name)
    with (
        Agent(tmp_path, {"tools": tools, "profiles": {"p": ALARMS}}) as agent,
        contextlib.ExitStack() as children,
    ):
        processes = {name: children.enter_context(equipment(line)) for name, line in commands.items()}
        scrape = agent.wait_for_sources()
        for name, tool in processes.items():
            agent.wait_for_state("standby", name)
            order(tool, state="PRD")
            order(tool, alarm=9, set=True)
            agent.wait_for_state("unscheduled_downtime", name)
            order(tool, state="ENG")
            order(tool, alarm=9, set=False)
            scrape = agent.wait_for_state("engineering", name)
            assert (figure(scrape, "failures", name), figure(scrape, "productive_failures", name)) == (1, 1)
        assert scrape.total("e10_events_rejected_total") == 0
        for name in tools:
            [log] = (tmp_path / name).rglob("*SECS-II.log")
            wait_for(lambda log=log: log.read_text().count("S5F1") >= 2, "the log")
            arguments = ["report", log, "--config", agent.config_path, "--tool", name, "--format", "json"]
            result = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
            [entity] = json.loads(result.stdout)["entities"]
            assert (entity["failures"], entity["productive_failures"]) == (1, 1)


@pytest.mark.parametrize("stack", ["secsgem", "secs4js"])
def test_a_tool_is_shared_with_another_host(tmp_path, stack):
    port = free_port()
    link = {"port": port, "profile": "p", "linktest": "200ms"} | QUICK
    config = {"tools": {"T1": {"secs": link}}, "profiles": {"p": ALARMS | {"events": {"100": {}}}}}
    with equipment(command_of(stack, port, "passive", tmp_path)) as tool:
        order(tool, other_host="define")
        with Agent(tmp_path, config) as agent:
            agent.wait_for_state("standby", "T1")
            order(tool, ask_time=True)
            order(tool, other_host="disable")
            # Only secsgem lists its enabled events.
            wait_for(lambda: stack == "secs4js" or "has disabled event 100" in agent.log, "the warning")
            assert "source is down" not in agent.log.partition("source is up")[2]
            order(tool, other_host="delete")
            order(tool, state="UDT")
            scrape = agent.wait_for_state("unscheduled_downtime", "T1")
            assert (figure(scrape, "failures"), scrape.total("e10_events_rejected_total")) == (1, 0)
            assert figure(scrape, "coverage_ratio") < 1


def test_a_tool_reaches_prometheus_and_a_killed_agent_counts_nothing_twice(tmp_path):
    assert ready_profile("e58") | {"timezone": "UTC"} == dialect.PROFILE
    port = free_port()
    config = {
        "include": [str(PROFILES / "e58.yaml")],
        "tools": {"T1": {"secs": {"port": port, "profile": "e58"} | QUICK}},
    }
    with (
        equipment([sys.executable, "-m", "e10agent.demo.equipment", port]) as tool,
        Agent(tmp_path, config) as agent,
        Prometheus(tmp_path / "prometheus", [agent.port]) as prometheus,
    ):
        agent.wait_for_sources()
        order(tool, wait=False, code="1100", cycles=2)
        order(tool, wait=False, code="5300", reason="RF trip", cycles=3)
        agent.wait_for_state("unscheduled_downtime", "T1")
        agent.kill()
        agent.start().wait_for_sources()
        scrape = agent.wait_for_state("unscheduled_downtime", "T1")
        assert (figure(scrape, "failures"), figure(scrape, "cycles")) == (1, 5)
        assert figure(scrape, "coverage_ratio") < 1
        rows = wait_for(lambda: prometheus.query('e10_productive_failures{tool="T1",window="all"} > 0'))
        assert [value for _, value in rows] == [1]
        tool.stdin.close()
        assert tool.wait(30) == 0
        assert agent.wait_for_state("unknown", "T1").value("e10_source_up", source="T1") == 0
        assert agent.stop() == 0
        assert "Traceback" not in agent.log


def test_test_wafers_during_a_repair_are_neither_production_nor_a_second_failure(tmp_path, mosquitto):
    port = free_port()
    config = {
        "mqtt": [mosquitto.address | {"profile": "mes"}],
        "tools": {"T1": {"secs": {"port": port, "profile": "p"} | QUICK}},
        "profiles": {"p": ALARMS, "mes": {"role": "mes"}},
    }
    with (
        equipment(command_of("secsgem", port, "passive", tmp_path)) as tool,
        Agent(tmp_path, config) as agent,
    ):
        agent.wait_for_sources()
        order(tool, state="PRD")
        order(tool, alarm=9, set=True)
        # Dated by the tool's clock: two sources' arrivals are in order only to within their delays.
        onset = agent.wait_for_events(3).total("e10_failure_onset_timestamp_seconds")
        mosquitto.publish("e10/T1", {"state": "UDT", "substate": "repair", "time": onset})
        before = agent.wait_for_events(4)
        order(tool, alarm=9, set=False)
        for state in ("PRD", "UDT", "SBY"):
            order(tool, state=state)
        assert agent.wait_for_events(8).state("T1") == "unscheduled_downtime"
        mosquitto.publish("e10/T1", {"state": "SBY"})
        after = agent.wait_for_state("standby", "T1")
    productive = {"tool": "T1", "window": "all", "state": "productive"}
    assert after.value("e10_state_seconds", **productive) == before.value("e10_state_seconds", **productive)
    assert figure(after, "failures") == 1


def test_the_probes_draft_is_a_config_that_works(tmp_path):
    port = free_port()
    with equipment([sys.executable, "-m", "e10agent.demo.equipment", port]) as tool:

        def probe():
            result = CliRunner().invoke(command, ["probe", f"127.0.0.1:{port}", "--timeout", "5s"])
            return result.stdout

        draft = wait_for(probe, "the probe")
        assert "ARAMSState" in draft
        assert "events: S1F23 got S9F5: unknown function" in draft
        with Agent(tmp_path, yaml.safe_load(draft.replace("# 100: {}", "100: {}"))) as agent:
            order(tool, wait=False, code="4300")
            agent.wait_for_state("scheduled_downtime", "TOOL01")
    assert "Connection refused" in cli("probe", f"127.0.0.1:{free_port()}", ok=False).stderr


@pytest.mark.parametrize("error", [-600, 600])
async def test_a_wrong_clock_does_not_freeze_the_state_across_lost_contact(tmp_path, error):
    async with Tool() as tool:
        tool.clock_error = error
        agent = Agent(
            tmp_path,
            {
                "tools": {"T1": {"secs": {"port": tool.port, "profile": "p"} | QUICK}},
                "profiles": {"p": PROFILE},
            },
        )
        with contextlib.ExitStack() as stack:
            await asyncio.to_thread(stack.enter_context, agent)

            async def state_becomes(state):
                return await asyncio.to_thread(agent.wait_for_state, state, "T1")

            await state_becomes("standby")
            await tool.ask(tool.report(100, "PRD"))
            await state_becomes("productive")
            tool.select_status, tool.variables[2] = 1, "ENG"
            tool.cut()
            await state_becomes("unknown")
            tool.select_status = 0
            await state_becomes("engineering")
            await tool.ask(tool.report(100, "UDT"))
            scrape = await state_becomes("unscheduled_downtime")
    assert figure(scrape, "failures") == 1
    assert scrape.total("e10_clock_skew_seconds") == pytest.approx(max(error, 0), abs=30)


async def test_a_reload_retries_a_tool_that_another_host_had_and_deleted_reports_hide_no_failure(tmp_path):
    async with Tool() as tool:
        tool.select_status, tool.variables[2] = 1, "PRD"
        link = {"port": tool.port, "profile": "p", "linktest": "200ms", "event_delay": "200ms"}
        agent = Agent(tmp_path, {"tools": {"T1": {"secs": link}}, "profiles": {"p": PROFILE}})
        with contextlib.ExitStack() as stack:
            await asyncio.to_thread(stack.enter_context, agent)
            await until(lambda: "until a reload" in agent.log)
            tool.select_status = 0
            agent.process.send_signal(signal.SIGHUP)
            await asyncio.to_thread(agent.wait_for_state, "productive", "T1")
            tool.reports.clear(), tool.links.clear(), tool.enabled.clear()
            tool.variables[2] = "UDT"
            scrape = await asyncio.to_thread(agent.wait_for_state, "unscheduled_downtime", "T1")
            await until(lambda: tool.enabled)
    assert (figure(scrape, "productive_failures"), tool.connections) == (1, 2)
    assert figure(scrape, "coverage_ratio") < 1


def test_a_followed_log_resumes_after_a_kill_with_no_gap(tmp_path):
    log, start = tmp_path / "host.log", datetime.now(UTC)

    def ago(minutes, message, *content):
        return message("@", *content).replace("2026-01-05 @", f"{start - timedelta(minutes=minutes):%F %T}")

    log.write_text(ago(100, report, "PRD") + ago(40, alarm, True))
    config = {
        "tools": {"T1": {"sml_log": {"path": "host.log", "profile": "p"}}},
        "profiles": {"p": LOG_PROFILE},
    }
    with Agent(tmp_path, config) as agent:
        agent.wait_for_sources()
        agent.wait_for_state("unscheduled_downtime", "T1")
        agent.kill()
        log.rename(tmp_path / "host.log.1")
        log.write_text(ago(10, alarm, False))
        agent.start().wait_for_sources()
        scrape = agent.wait_until(
            lambda s: s.state("T1") == "productive" and figure(s, "coverage_ratio") == 1
        )
    assert (figure(scrape, "mttr_seconds"), scrape.total("e10_events_total")) == (1800, 3)


def test_a_log_that_has_stopped_is_unknown_and_its_backlog_counts_after_a_restart(tmp_path):
    log = tmp_path / "host.log"
    log.write_text(report("08:00:00", "PRD") + report("09:00:00", "PRD"))
    config = {
        "tools": {"T1": {"sml_log": {"path": "host.log", "profile": "p"}}},
        "profiles": {"p": LOG_PROFILE},
    }

    def seconds(scrape, state):
        return scrape.value("e10_state_seconds", tool="T1", module="", window="all", state=state)

    with Agent(tmp_path, config) as agent:
        agent.wait_until(lambda s: s.state("T1") == "unknown" and seconds(s, "productive") == 3600)
        agent.kill()
        with log.open("a") as file:
            file.write(report("10:00:00", "UDT") + report("10:30:00", "SBY"))
        agent.start().wait_for_sources()
        scrape = agent.wait_until(lambda s: s.state("T1") == "unknown" and figure(s, "mttr_seconds") == 1800)
    assert (seconds(scrape, "productive"), seconds(scrape, "standby")) == (7200, 0)


async def test_a_full_disk_delays_replies_and_no_measurement_is_lost(tmp_path):
    async with Tool() as tool:
        settings = {"secs": {"port": tool.port, "profile": "p"} | QUICK, "spec_limits": {"rf": {"lower": 4}}}
        profile = {"fields": {"state": "2"}, "measurements": {"rf": "4"}, "events": {"100": {"cycles": 1}}}
        agent = Agent(tmp_path, {"tools": {"T1": settings}, "profiles": {"p": profile}})
        with contextlib.ExitStack() as stack:
            await asyncio.to_thread(stack.enter_context, agent)
            await asyncio.to_thread(agent.wait_for_state, "standby", "T1")
            resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (4096, resource.RLIM_INFINITY))
            for tool.variables[4] in (9, 10, 11):
                tool.write(tool.report(100, "PRD"))
            await asyncio.to_thread(agent.wait_until, lambda s: s.value("e10_journal_writable") == 0)
            await tool.sync()
            assert not tool.sent(6, 12)
            resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
            await until(lambda: len(tool.sent(6, 12)) == 3)
            scrape = await asyncio.to_thread(agent.scrape)
    assert (figure(scrape, "cycles"), tool.connections) == (3, 1)
    assert figure(scrape, "capability_cpk") == pytest.approx(2)
