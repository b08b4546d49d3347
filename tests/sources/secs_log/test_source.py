"""Following a host's log as it grows and is rotated."""

import contextlib
import os
import shutil
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from e10agent.sources.secs_log import source as log_source
from e10agent.sources.secs_log.log_tail import MAX_LINE_BYTES
from support.secs import until
from support.secs_dialects import STORY, STORY_DIALECTS, story_in, told
from support.secs_logs import LOG_PROFILE, alarm, definition, report
from support.secs_sources import Journal, Outcome, config_of, running


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.setattr(log_source, "_POLL_SECONDS", 0.005)
    return tmp_path / "host.log"


@contextlib.asynccontextmanager
async def following(path, journal=None, profile=LOG_PROFILE, wait=True):
    journal = journal or Journal()
    journal.is_up = False
    config = config_of(profile, sml_log={"path": path, "profile": "p"})
    async with running(log_source.SmlLogSource("T1", config, journal)) as task:
        await until(lambda: journal.is_up or task.done() or not wait)
        yield journal


def append(path, text, encoding="utf-8"):
    with path.open("ab") as file:
        file.write(text.encode(encoding))


def numbered(*numbers):
    return "".join(report(f"08:00:{number:02}", "PRD", number) for number in numbers)


def numbers(journal):
    return [int(event.reason) for event in journal.told]


def rotate(log, how):
    for generation in (2, 1):
        with contextlib.suppress(FileNotFoundError):
            os.rename(f"{log}.{generation}", f"{log}.{generation + 1}")
    if how == "copy and truncate":
        shutil.copy(log, f"{log}.1")
    else:
        log.rename(f"{log}.1" if how == "rename" else log.with_name("yesterday.txt"))
    log.write_text("")


async def test_a_restart_at_any_point_loses_and_repeats_nothing(log):
    text, journal = definition(2, 3) + numbered(1, 2), Journal()
    for start in range(0, len(text), 7):
        append(log, text[start : start + 7])
        async with following(log, journal, LOG_PROFILE | {"reports": {}}):
            pass
    assert (numbers(journal), journal.rejected) == ([1, 2], [])
    assert all(journal.ups[4:]), "a resumed log has missed nothing"


@pytest.mark.parametrize("how", ["rename", "copy and truncate", "another name"])
async def test_a_growing_log_is_followed_through_rotation(log, how):
    append(log, numbered(1))
    async with following(log) as journal:
        append(log, numbered(2) + numbered(3)[:50])
        rotate(log, how)
        append(log, numbered(3)[50:] + numbered(4, 5, 6))
        await until(lambda: len(journal.told) >= 6)
    assert (numbers(journal), journal.rejected, journal.downs) == ([1, 2, 3, 4, 5, 6], [], [])


async def test_rotations_during_a_stop_are_caught_up_in_order(log):
    append(log, numbered(1))
    async with following(log) as journal:
        pass
    for number in (2, 3, 4):
        append(log, numbered(number))
        rotate(log, "rename")
    append(log, numbered(5))
    async with following(log, journal):
        assert (numbers(journal), journal.ups) == ([1, 2, 3, 4, 5], [False, True])


@pytest.mark.parametrize("is_rotated", [False, True])
@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
async def test_the_cursor_of_an_earlier_release_resumes_at_the_right_place(log, release, is_rotated):
    """That release stored the cursor when the log ended in the middle of the third report."""
    stored, journal = (Path(__file__).parent / "cursors" / f"{release}.json").read_text(), Journal()
    journal.cursor = stored.replace("FOLDER", str(log.parent))
    append(log, definition(2, 3) + numbered(1, 2, 3))
    if is_rotated:
        rotate(log, "rename")
    append(log, numbered(4))
    async with following(log, journal, LOG_PROFILE | {"reports": {}}):
        assert (numbers(journal), journal.ups, journal.downs, journal.rejected) == ([3, 4], [True], [], [])


async def test_a_log_that_was_replaced_is_a_gap(log):
    append(log, numbered(1))
    async with following(log) as journal:
        pass
    log.write_text(numbered(7, 8))
    async with following(log, journal):
        assert (numbers(journal), journal.ups) == ([1, 7, 8], [False, False])
        assert "was replaced" in journal.downs[0]


async def test_a_pattern_follows_one_file_a_day(log):
    append(log.with_name("secs-05.log"), numbered(1))
    append(log.with_name("secs-06.log"), numbered(2))
    async with following(log.with_name("secs-*.log")) as journal:
        append(log.with_name("secs-07.log"), numbered(3))
        await until(lambda: len(journal.told) >= 3)
    assert numbers(journal) == [1, 2, 3]


async def test_a_missing_log_is_named_and_waited_for(log):
    async with following(log, wait=False) as journal:
        await journal.saw_down(f"can't read {log}: No such file")
        append(log, alarm("08:00:00", True))
        await until(lambda: journal.is_up)
    assert journal.holds("T1") == {("T1", ""): {"alarm 9"}}


@pytest.mark.parametrize(("encoding", "given"), [("utf-8-sig", "utf-8"), ("utf-16", "utf-8"), ("gbk", "gbk")])
async def test_the_logs_encoding(log, encoding, given):
    append(log, report("08:00:00", "UDT", "上报").replace("\n", "\r\n"), encoding)
    async with following(log, profile=LOG_PROFILE | {"encoding": given}) as journal:
        assert [event.reason for event in journal.told] == ["上报"]


async def test_a_last_message_with_no_line_break_is_not_kept_waiting(log):
    append(log, '2026-01-05 08:00:00 S5F1\n<L <B 0x80> <U4 9> <A "Leak">>.')
    async with following(log) as journal:
        assert len(journal.told) == 1


async def test_a_log_with_no_times_is_timed_only_while_it_is_watched(log):
    untimed = report("", "PRD").split("\n", 1)[1]
    append(log, untimed)
    async with following(log) as journal:
        append(log, untimed)
        await until(lambda: journal.told)
    assert len(journal.told) == len(journal.rejected) == 1


async def test_what_cannot_be_read_is_quarantined_with_its_line(log):
    append(log, "x" * (MAX_LINE_BYTES + 10) + "\n" + report("08:00:00", "lunch") + numbered(1))
    async with following(log) as journal:
        assert journal.states == ["unknown", "productive"]
    assert journal.rejected[0] == f"{log}:1: the line is longer than 8 MiB"
    assert journal.rejected[1].startswith(f"{log}:3: S6F11: state 'lunch'")


@pytest.mark.parametrize("line", ["2026-01-05 08:00:00 IN S6F11 00 00 00 0a 86 0b\n", "00 00 00 0a 86 0b\n"])
async def test_a_log_in_which_nothing_is_understood_says_so_once(log, line):
    append(log, line * 10_000)
    with capture_logs() as logs:
        async with following(log):
            pass
    assert [entry["event"] for entry in logs] == ["the log is not understood"]


@pytest.mark.parametrize("dialect", STORY_DIALECTS)
async def test_each_dialect_is_followed_across_restarts(tmp_path, log, dialect):
    log, text, journal = tmp_path / "host-2026-01-05.log", story_in(dialect), Journal()
    for start in range(0, len(text), 61):
        append(log, text[start : start + 61])
        async with following(log, journal):
            pass
    append(log, "2026-01-07 00:00:00 S1F1 W\n")
    async with following(log, journal):
        assert (told(journal.told), journal.rejected) == (STORY, [])


async def test_copies_are_told_from_equal_events_across_restarts(log):
    journal, profile = Journal(), {"events": {"100": {"cycles": 1}}}
    for time, dataid in (("00", 5), ("00", 6), ("00", 7), ("01", 7)):
        append(log, f"2026-01-05 08:00:{time} S6F11 W\n<L <U4 {dataid}> <U4 100> <L>>\n.\n")
        async with following(log, journal, profile):
            pass
    assert Outcome(journal.told).cycles == 3


async def test_xml_whose_closing_root_is_written_over(log):
    text, closing = story_in("XML").removesuffix("</SECSMessageScenario>\n"), "</SECSMessageScenario>\n"
    journal = Journal()
    for count in range(1, len(STORY) + 1):
        log.write_text(
            "".join(part + "</SECSMessage>\n" for part in text.split("</SECSMessage>\n")[:count]) + closing
        )
        async with following(log, journal):
            pass
    assert (told(journal.told), all(journal.ups[1:])) == (STORY, True)


async def test_a_last_list_that_only_its_indentation_ends_is_not_kept_waiting(log, monkeypatch):
    monkeypatch.setattr(log_source, "_QUIET", 0)
    append(log, story_in("indentation alone"))
    async with following(log) as journal:
        await until(lambda: len(journal.told) == len(STORY))


async def test_the_state_is_unknown_when_a_log_changes_to_an_unreadable_form(log):
    append(log, numbered(1))
    async with following(log) as journal:
        append(log, "2026-01-05 09:00:00 IN S6F11 00 00 00 0a 86 0b\n" * 30)
        await until(lambda: journal.losses)


async def test_a_value_that_the_profile_lacks_is_rejected_and_ends_the_state_before(log):
    append(log, report("08:00:01", "RUN", 1) + report("08:00:02", "ESTOP", 2) + report("08:00:03", "RUN", 3))
    async with following(log, profile=LOG_PROFILE | {"states": {"RUN": "PRD"}}) as journal:
        assert [event.state for event in journal.told] == ["productive", "unknown", "productive"]
        assert len(journal.rejected) == 1
