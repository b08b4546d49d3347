"""Defines and links the agent's reports on a tool, and enables its events and alarms.

Each event is set up with its own messages, because a tool refuses a whole message for one bad ID.
"""

import zlib
from collections.abc import Callable, Iterable

from e10agent.config.secs import SecsLink
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.vocabulary import Vocabulary
from e10agent.protocols.secs.errors import Aborted, TimedOut, Unanswered
from e10agent.protocols.secs.items import code_of
from e10agent.sources.contract import Receipt
from e10agent.sources.secs_link.codes import ENABLE, LINK, TAKEN, UNKNOWN_ID, UNKNOWN_REPORT, Refused
from e10agent.sources.secs_link.host import Host
from e10agent.sources.secs_link.lookups import Lookups
from e10agent.sources.secs_link.own_reports import OwnReports

_FIRST_REPORT_IDS = {"U1": 220, "I1": 100}
_FIRST_REPORT_ID = 31000
# A tool that leaves values out of its reports must not be given new reports again and again.
_MAX_REPLACED = 2


class Setup:
    """The set-up on one connection. Running it again changes only what is missing."""

    def __init__(
        self,
        host: Host,
        settings: SecsLink,
        vocabulary: Vocabulary,
        memory: Memory,
        save: Callable[[], Receipt],
        warn: Callable[[str], None],
    ) -> None:
        self._host, self._vocabulary, self._memory = host, vocabulary, memory
        self._save, self._warn = save, warn
        self.lookups, self.reports = Lookups(host), OwnReports(host, memory.reports, vocabulary, save)
        # The events that need each set of variables.
        self._needs: dict[tuple[str, ...], list[str]] = {}
        for ceid, reading in vocabulary.events.items():
            self._needs.setdefault(tuple(reading.variables), []).append(ceid)
        usual_id = _FIRST_REPORT_IDS.get(host.requests.types.rptid, _FIRST_REPORT_ID)
        self._first_id = settings.first_report_id or usual_id
        self._plan = f"{zlib.crc32(ascii((self._first_id, self._needs)).encode()):x}"
        self._suspects: set[str] = set()
        self._replaced = 0
        self._problems: list[str] = []
        # After a run: the events that work, the agent's report on each that has one, and the enabled alarms.
        self.events: set[str] = set()
        self.links: dict[str, str] = {}
        self.alarms: list[str] = []
        # Whether the last run had to define a report.
        self.has_defined = False

    def suspect(self, rptid: str) -> None:
        """This report came with the wrong number of values, so another host may have redefined it."""
        if rptid in self._memory.reports and self._replaced < _MAX_REPLACED:
            self._suspects.add(rptid)

    async def set_up_events(self) -> None:
        """Raises `Unanswered` if no event at all could be set up."""
        memory, self._problems, self.has_defined = self._memory, [], False
        for rptid in await self.reports.forget_replaced(self._suspects):
            self._warn(f"another host has redefined report {rptid}, so the agent takes another ID")
            self._replaced += 1
        self._suspects.clear()
        if memory.plan != self._plan:
            for rptid in list(memory.reports):
                await self.reports.delete(rptid)
            memory.plan, memory.linked = self._plan, []
        wanted = await self._define_reports()
        for rptid in memory.reports.keys() - wanted.values():
            await self.reports.delete(rptid)
        self.events, self.links = set(), {}
        for ceid in self._vocabulary.events:
            await self._set_up_event(ceid, wanted.get(ceid))
        self._save()
        if self._needs and not self.events:
            raise Unanswered("no event could be set up: " + "; ".join(self._problems[:3]))
        for problem in self._problems:
            self._warn(problem)

    async def _define_reports(self) -> dict[str, str]:
        """Return the ID of the report to link to each event."""
        memory, wanted, fresh = self._memory, dict[str, str](), set[str]()
        for vids, ceids in self._needs.items():
            if not vids:
                # Some tools enable only an event that has a report, so those get one with any variable.
                ceids = [ceid for ceid in ceids if ceid in memory.linked or await self.enable_event(ceid)]
                filler = await self.lookups.any_variable() if ceids else None
                vids = (self._vocabulary.key(filler),) if filler else ()
            if vids and (report := await self._define_what_exists(list(vids))):
                rptid, is_new = report
                fresh |= {rptid} if is_new else set()
                wanted |= dict.fromkeys(ceids, rptid)
        self.has_defined = bool(fresh)
        memory.linked = [ceid for ceid in memory.linked if ceid in wanted and wanted[ceid] not in fresh]
        return wanted

    async def _define_what_exists(self, vids: list[str]) -> tuple[str, bool] | None:
        try:
            try:
                return await self.reports.provide(vids, self._first_id)
            except Refused as error:
                if error.code != UNKNOWN_ID:
                    raise
            known = [vid for vid in vids if await self._exists(vid)]
            return await self.reports.provide(known, self._first_id) if known else None
        except Refused as error:
            self._problems.append(f"the report of variables {', '.join(vids)}: {error}")
            return None

    async def _exists(self, vid: str) -> bool:
        """Test a variable by defining a report with it. No other request works for every kind of variable."""
        try:
            rptid, is_new = await self.reports.provide([vid], self._first_id)
        except Refused as refusal:
            self._problems.append(f"variable {vid}: {refusal}")
            return False
        if is_new:
            await self.reports.delete(rptid)
        return True

    async def _set_up_event(self, ceid: str, rptid: str | None) -> None:
        trouble = await self._link_report(ceid, rptid) if rptid else None
        is_linked = bool(rptid and not trouble)
        if rptid and is_linked:
            self.links[ceid] = rptid
        layouts = [*self._vocabulary.host_reports.values()]
        layouts += [self._memory.reports[rptid]] if rptid and is_linked else []
        vid = self._vocabulary.events[ceid].essential_variable
        is_useful = vid is None or any(vid in layout for layout in layouts)
        # A new link disables the event, also for other hosts. So enable it at once, even if it is of no use.
        if is_linked or (is_useful and not (trouble and trouble.code == UNKNOWN_ID)):
            refusal = await self.enable_event(ceid)
            trouble = trouble or refusal
            if is_useful and not refusal:
                self.events.add(ceid)
        if trouble:
            self._problems.append(f"event {ceid}: {trouble}")

    async def _link_report(self, ceid: str, rptid: str) -> Refused | None:
        """Link a report. If the tool says `TAKEN`, only our own record shows whether that link is ours."""
        linked = self._memory.linked
        was_linked = ceid in linked
        if not was_linked:
            # Store the link first, because the reply may be lost.
            linked.append(ceid)
            await self._save()
        code = await self.link(ceid, rptid)
        if code == 0 or (code == TAKEN and was_linked):
            return None
        linked.remove(ceid)
        if code == UNKNOWN_REPORT:
            raise Unanswered(f"{Refused(LINK, code)}; another host may be setting up its own reports")
        return Refused(LINK, code)

    async def link(self, ceid: str, rptid: str) -> int | None:
        """Send S2F35, and return the tool's LRACK."""
        body = self._host.requests.link(self._vocabulary.spelling(ceid), rptid)
        return code_of(await self._host.ask(2, LINK, body))

    async def enable_event(self, ceid: str) -> Refused | None:
        body = self._host.requests.enable_event(self._vocabulary.spelling(ceid))
        code = code_of(await self._host.ask(2, ENABLE, body))
        return None if code == 0 else Refused(ENABLE, code)

    async def set_up_alarms(self, listed: Iterable[str]) -> None:
        """Enable the alarms that the profile names, and those in `listed`."""
        self.alarms = []
        for alid in dict.fromkeys([*self._vocabulary.named_alarms, *listed]):
            try:
                if code := await self.enable_alarm(alid):
                    self._warn(f"alarm {alid}: S5F3 refused (ACKC5 {code}); does the alarm exist?")
                else:
                    self.alarms.append(alid)
            except TimedOut as error:
                # Each further alarm would cost another T3.
                self._warn(f"alarm {alid} and those after it: {error}")
                return
            except Unanswered as error:
                self._warn(f"alarm {alid}: {'S5F3 was aborted' if isinstance(error, Aborted) else error}")

    async def enable_alarm(self, alid: str) -> int | None:
        """Send S5F3, and return the tool's ACKC5."""
        body = self._host.requests.enable_alarm(self._vocabulary.spelling(alid))
        return code_of(await self._host.ask(5, 3, body))
