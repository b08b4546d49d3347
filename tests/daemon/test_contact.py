"""Links, lost contact and the limits of admission, against a real journal."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from e10agent.config.model import Config
from e10agent.daemon import link as link_module
from e10agent.daemon.admission import Admission
from e10agent.daemon.link import SourceLink
from e10agent.daemon.reporters import Reporters
from e10agent.daemon.silence import Silence
from e10agent.daemon.unmatched import MAX_NAMES_PER_KIND
from e10agent.e10.states import PRD, SBY, UDT, UNKNOWN
from e10agent.errors import UserError
from e10agent.history.history import History
from e10agent.journal.reading import read_events
from e10agent.journal.source_records import SourceRecord, read_rejected, read_sources
from e10agent.journal.writer import open_writer
from support.histories import at, between, hour, hours_in, report
from support.journal import append_events


class Site:
    """A journal and a clock that the test sets."""

    def __init__(self, path, monkeypatch):
        self.path, self.hours = path, 0
        monkeypatch.setattr(link_module, "now", lambda: hour(self.hours))

    @asynccontextmanager
    async def run(self, hours, **settings):
        """One run of the agent. It ends like a crash, with no clean shutdown."""
        self.hours, config = hours, Config.model_validate(settings)
        async with open_writer(self.path, 100, 100) as writer:
            task = asyncio.create_task(writer.run())
            self.admission = Admission(
                config, writer, Reporters.recorded_in(History(config, read_events(self.path)), hour(hours))
            )
            link = SourceLink(read_sources(self.path).get("broker") or SourceRecord("broker"), self.admission)
            link.connecting()
            yield link
            await writer.write()
            task.cancel()

    def send(self, link, hours, state, own_time=None, **fields):
        self.hours = hours
        link.submit([at(hours if own_time is None else own_time, state, source="broker", **fields)])

    def hours_by_tool(self):
        entities = report(History(Config(), read_events(self.path)), between(0, 10))
        return {entity["tool"]: hours_in(entity) for entity in entities}


@pytest.fixture
def site(tmp_path, monkeypatch):
    return Site(tmp_path / "e10.db", monkeypatch)


async def first_run(site):
    async with site.run(0) as link:
        link.up()
        site.send(link, 0, PRD)
        site.hours = 2
        link.heard()
        link.save()


async def test_the_agents_own_downtime_is_unknown_from_the_last_contact_until_a_state(site):
    await first_run(site)
    async with site.run(5) as link:
        link.up()
        site.send(link, 6, PRD, own_time=0)
    assert site.hours_by_tool() == {"T": {PRD: 6, UNKNOWN: 4}}


async def test_a_resumed_session_cancels_the_loss_even_across_another_restart(site):
    await first_run(site)
    async with site.run(3) as link:
        link.down("refused")
    assert site.hours_by_tool() == {"T": {PRD: 2, UNKNOWN: 8}}
    async with site.run(5) as link:
        link.up(nothing_missed=True)
    assert site.hours_by_tool() == {"T": {PRD: 10}}


async def test_a_resumed_session_does_not_cancel_an_earlier_loss(site):
    await first_run(site)
    async with site.run(3) as link:
        link.up()
        link.down("cut")
        link.up(nothing_missed=True)
    async with site.run(5) as link:
        link.up(nothing_missed=True)
    assert site.hours_by_tool() == {"T": {PRD: 2, UNKNOWN: 8}}


async def test_a_drained_spool_fills_the_gap_afterwards(site):
    await first_run(site)
    async with site.run(5) as link:
        link.up()
        site.send(link, 5, UDT, own_time=4)
        link.up(nothing_missed=True)
    assert site.hours_by_tool() == {"T": {PRD: 4, UDT: 6}}


async def test_silence_is_a_loss_only_with_stale_after(site):
    async with site.run(0, tools={"T": {"stale_after": "1h"}}) as link:
        link.up()
        site.send(link, 0, PRD)
        site.send(link, 0, PRD, tool="QUIET")
        site.send(link, 0.5, None, cycles=1)
        silence = Silence(site.admission.config)
        assert silence.contact_events(site.admission.reporters, {"broker": hour(0)}, hour(1.4)) == []
        assert silence.contact_events(site.admission.reporters, {}, hour(2)) == []
        site.admission.writer.write(
            silence.contact_events(site.admission.reporters, {"broker": hour(0)}, hour(2))
        )
        site.send(link, 4, SBY)
    assert site.hours_by_tool() == {"QUIET": {PRD: 10}, "T": {PRD: 0.5, UNKNOWN: 3.5, SBY: 6}}


async def test_entities_past_the_limit_are_quarantined_but_listed_ones_never_are(site):
    async with site.run(0, limits={"discovered_entities": 2}, tools={"LISTED": {}}) as link:
        for tool in ("A", "B", "C", "A", "LISTED"):
            site.send(link, 0, PRD, tool=tool)
        with pytest.raises(UserError, match="discovered_entities"):
            site.admission.check([at(0, PRD, tool="D")])
    assert list(site.hours_by_tool()) == ["A", "B", "LISTED"]
    assert [(message.place, link.status.rejected) for message in read_rejected(site.path, 9)] == [("C", 1)]


async def test_the_time_before_a_backlog_is_unknown_unless_the_source_confirms_it(site):
    await first_run(site)
    async with site.run(5) as link:
        site.send(link, 5, SBY, own_time=3)
        link.up()
    assert site.hours_by_tool() == {"T": {PRD: 2, UNKNOWN: 1, SBY: 7}}


@pytest.mark.parametrize(
    ("nothing_missed", "expected"), [(True, {PRD: 3, SBY: 7}), (False, {PRD: 2, UNKNOWN: 8})]
)
async def test_outages_are_judged_together_when_a_backlog_is_interrupted(site, nothing_missed, expected):
    await first_run(site)
    async with site.run(5) as link:
        site.send(link, 5, SBY, own_time=3)
        site.hours = 6
        link.down("cut")
        site.hours = 7
        link.up(nothing_missed=nothing_missed)
    assert site.hours_by_tool() == {"T": expected}


async def test_a_loss_that_is_dated_back_is_not_ended_by_an_earlier_return(site):
    await first_run(site)
    async with site.run(5) as link:
        link.lose("T", None, "will", since=link.last_contact)
        link.regain("T", None, "will")
        link.lose("T", None, "will", since=link.last_contact)
        link.up(nothing_missed=True)
    assert site.hours_by_tool() == {"T": {PRD: 2, UNKNOWN: 8}}


async def test_a_contradiction_is_unknown_from_the_last_agreement_but_not_before_the_last_event(site):
    async with site.run(0) as link:
        link.up()
        site.send(link, 0, PRD)
        site.send(link, 0, PRD, tool="BUSY")
        site.send(link, 3, None, cycles=1, tool="BUSY")
        site.hours = 4
        link.lose(None, None, "mismatch", since=hour(2))
        site.send(link, 4, UDT)
    assert site.hours_by_tool() == {"BUSY": {PRD: 3, UNKNOWN: 7}, "T": {PRD: 2, UNKNOWN: 2, UDT: 6}}


async def test_a_row_in_the_far_future_does_not_delay_a_loss(site):
    await first_run(site)
    append_events(site.path, [at(600_000, SBY)])
    async with site.run(5) as link:
        assert link.last_state("T", "") == (hour(0), PRD, "")
    assert site.hours_by_tool() == {"T": {PRD: 2, UNKNOWN: 8}}


async def test_a_last_contact_from_a_clock_that_ran_ahead_confirms_nothing(site):
    async with site.run(0) as link:
        link.up()
        site.send(link, 1, PRD)
        site.hours = 9000
        link.heard()
        link.save()
    async with site.run(5) as link:
        link.up()
    assert site.hours_by_tool() == {"T": {UNKNOWN: 10}}


async def test_unmatched_messages_are_counted_under_a_bounded_number_of_names(site):
    async with site.run(0) as link:
        for number in (0, 0, *range(MAX_NAMES_PER_KIND + 2)):
            link.unmatched("topic", f"plant/{number}")
        counts = link.status.unmatched
    assert counts[:2] == [("topic", "plant/0", 3), ("topic", "", 2)]
    assert len(counts) == MAX_NAMES_PER_KIND + 1


@pytest.mark.parametrize(
    ("nothing_missed", "expected"), [(True, {PRD: 3, UDT: 1, SBY: 6}), (False, {PRD: 2, SBY: 5, UNKNOWN: 3})]
)
async def test_a_crash_in_the_middle_of_a_backlog_leaves_the_outage_to_be_judged(
    site, nothing_missed, expected
):
    await first_run(site)
    async with site.run(5) as link:
        site.send(link, 5, UDT, own_time=3)
    async with site.run(6) as link:
        site.send(link, 6, SBY, own_time=4)
        link.up(nothing_missed=nothing_missed)
    assert site.hours_by_tool() == {"T": expected}


async def test_an_undated_change_after_a_short_pause_makes_the_pause_unknown(site):
    async with site.run(0) as link:
        link.max_silence = hour(5) - hour(0)
        link.up()
        site.send(link, 0, PRD)
        site.send(link, 2, UDT)
    assert site.hours_by_tool()["T"] == {UNKNOWN: 2, UDT: 8}
