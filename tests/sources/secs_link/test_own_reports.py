"""Which reports are the agent's own, and what it leaves to other hosts."""

import asyncio
import json
import zlib
from contextlib import closing

import pytest
from click.testing import CliRunner

from e10agent.cli.main import command
from e10agent.journal.schema import connect
from e10agent.protocols.secs.items import decode
from e10agent.sources.secs_link import host
from support.secs import binary, until
from support.secs_sources import Journal, Outcome, following, reconnect

STATE = {"fields": {"time": "1", "state": "2"}, "events": {"100": {}}}


def deleted(tool):
    return [rptid for _, [[rptid, vids]] in tool.sent(2, 33) if not vids]


def take_over(tool, vids):
    """As a host does that starts by deleting all reports."""
    tool.reports, tool.links = {31000: vids}, {210: [31000]}


async def detach(tool, journal, folder, *flags):
    link = {"port": tool.port, "profile": "p"}
    config = {"database": "e10.db", "tools": {"T1": {"secs": link}}, "profiles": {"p": STATE}}
    (path := folder / "e10.yaml").write_text(json.dumps(config))
    if journal:
        with closing(connect(folder / "e10.db", create=True)) as database, database:
            database.execute(
                "INSERT INTO sources (name, cursor, rejected) VALUES ('T1', ?, 0)", [journal.cursor]
            )
    arguments = ["detach", "T1", "--config", str(path), *flags]
    result = await asyncio.to_thread(CliRunner().invoke, command, arguments)
    return result.output or str(result.exception)


async def test_a_free_id_is_taken_and_kept_across_restarts(any_tool):
    tool, journal = any_tool, Journal()
    tool.reports |= {31000: [3, 4], 31001: [1, 2]}
    for _ in range(3):
        async with following(tool.port, STATE, journal):
            await tool.ask(tool.report(100, "PRD"))
    assert (tool.reports, tool.links) == ({31000: [3, 4], 31001: [1, 2], 31002: [1, 2]}, {100: [31002]})
    assert (deleted(tool), journal.rejected) == ([], [])


async def test_a_tool_that_would_overwrite_a_report_is_asked_first(full_tool):
    def overwrite(frame):
        full_tool.reports |= dict(decode(frame.body)[1])
        full_tool.write(frame.reply(binary(0)))

    full_tool.reports[31000], full_tool.script[2, 33] = [3], overwrite
    async with following(full_tool.port, STATE):
        assert full_tool.reports == {31000: [3], 31001: [1, 2]}


async def test_a_tool_that_ignores_the_questions_is_set_up_all_the_same(tool, monkeypatch):
    monkeypatch.setattr(host, "_INQUIRY_SECONDS", 0.05)
    tool.reports |= {31000: [3], 31001: [4]}
    tool.script[6, 19] = lambda frame: None
    async with following(tool.port, STATE):
        assert (tool.links, len(tool.sent(6, 19))) == ({100: [31002]}, 1)


async def test_with_no_free_id_the_source_is_down_and_says_what_to_do(tool):
    tool.script[2, 33] = lambda frame: tool.write(frame.reply(binary(3)))
    async with following(tool.port, STATE, wait=False) as journal:
        await journal.saw_down("choose another `first_report_id`")
    assert not deleted(tool)


@pytest.mark.parametrize("plan", ["the same", "another"])
async def test_the_record_of_an_earlier_release_is_taken_over(tool, plan):
    tool.reports, tool.links, tool.takes_one_link = {31000: [1, 2]}, {100: [31000]}, True
    checksum = (
        f"{zlib.crc32(ascii((31000, {('1', '2'): ['100']})).encode()):x}" if plan == "the same" else "1"
    )
    journal = Journal()
    journal.cursor = json.dumps({"reports": {"31000": ["1", "2"]}, "plan": checksum, "linked": ["100"]})
    async with following(tool.port, STATE, journal):
        await tool.ask(tool.report(100, "PRD"))
    assert (tool.reports, tool.links, journal.states[-1]) == ({31000: [1, 2]}, {100: [31000]}, "productive")
    assert deleted(tool) == [31000] * (plan == "another")


async def test_a_time_of_listening_only_does_not_lose_the_record(tool):
    journal = Journal()
    for listen_only in (False, True, False):
        async with following(tool.port, STATE, journal, listen_only=listen_only):
            pass
    assert (tool.reports, tool.links) == ({31000: [1, 2]}, {100: [31000]})


async def test_a_missing_variable_leaves_no_spare_report_and_costs_no_link(tool):
    tool.reports[31000] = [3]
    async with following(tool.port, STATE | {"measurements": {"rf": "77"}}) as journal:
        await reconnect(tool, journal)
        assert (tool.reports, tool.links) == ({31000: [3], 31001: [1, 2]}, {100: [31001]})


async def test_an_event_that_needs_some_report_keeps_the_one_it_was_given(full_tool):
    tool = full_tool
    tool.script[2, 37] = lambda f: tool.answer(f) if tool.links.get(100) else tool.write(f.reply(binary(1)))
    async with following(tool.port, {"events": {"100": {"state": "PRD"}}}) as journal:
        await reconnect(tool, journal)
    assert (tool.reports, tool.enabled, deleted(tool)) == ({31000: [50]}, {100}, [])


async def test_an_event_that_our_link_disables_is_enabled_again_for_the_other_host(full_tool):
    full_tool.enabled.add(100)
    profile = {"fields": {"time": "1", "state": "77"}, "events": {"100": {}, "210": {"state": "PRD"}}}
    async with following(full_tool.port, profile):
        assert 100 in full_tool.enabled


@pytest.mark.parametrize("profile", [STATE, STATE | {"fields": {"state": "2"}}], ids=["same", "changed"])
async def test_an_id_that_another_host_took_meanwhile_is_left_to_it(full_tool, profile):
    async with following(full_tool.port, STATE) as journal:
        pass
    take_over(full_tool, [3, 4])
    async with following(full_tool.port, profile, journal):
        await full_tool.ask(full_tool.report(100, "PRD"))
    assert (full_tool.reports[31000], full_tool.links) == ([3, 4], {210: [31000], 100: [31001]})
    assert (journal.states[-1], journal.rejected) == ("productive", [])


async def test_a_redefined_report_is_found_by_its_length_if_the_tool_cannot_be_asked(tool):
    async with following(tool.port, STATE) as journal:
        take_over(tool, [3])
        tool.links[100] = [31000]
        await tool.ask(tool.report(100, "UDT"))
        await until(
            lambda: 31001 in tool.links[100] and Outcome(journal.events).state == "unscheduled_downtime"
        )
    assert (tool.reports[31000], deleted(tool)) == ([3], [])


async def test_detach_deletes_our_reports_and_forgets_them(any_tool, tmp_path):
    tool = any_tool
    tool.reports[31000], tool.links[100] = [2], [31000]
    async with following(tool.port, STATE) as journal:
        pass
    assert await detach(tool, journal, tmp_path, "--dry-run") == "The agent's reports on T1: 31001\n"
    assert await detach(tool, None, tmp_path) == "Deleted report 31001 and its links from T1\n"
    assert (tool.reports, tool.links, tool.enabled) == ({31000: [2]}, {100: [31000]}, {100})
    assert await detach(tool, None, tmp_path) == "The agent's reports on T1: none\n"


async def test_detach_leaves_a_report_that_another_host_has_redefined(full_tool, tmp_path):
    async with following(full_tool.port, STATE) as journal:
        pass
    take_over(full_tool, [3, 4])
    assert "another host has redefined it" in await detach(full_tool, journal, tmp_path)
    assert full_tool.reports == {31000: [3, 4]}


async def test_detach_with_no_record_does_not_connect(tool, tmp_path):
    assert "no report is known to be the agent's own" in await detach(tool, None, tmp_path)
    assert not tool.connections


@pytest.mark.parametrize("caller", ["run", "listen_only", "probe", "detach"])
async def test_the_agent_never_tells_the_tool_the_time(tool, tmp_path, caller):
    async with following(tool.port, STATE) as journal:
        pass
    tool.with_select_reply = (question := tool.frame(2, 17)).encode()
    if caller == "probe":
        await asyncio.to_thread(CliRunner().invoke, command, ["probe", f"127.0.0.1:{tool.port}"])
    elif caller == "detach":
        await detach(tool, journal, tmp_path)
    else:
        async with following(tool.port, STATE, journal, listen_only=caller == "listen_only"):
            pass
    assert [(reply.name, reply.body) for reply in tool.replies_to(question)] == [("S2F0", b"")]
