"""Defines, links and enables the agent's own reports on a tool, and touches no others."""

import zlib
from collections.abc import Callable, Iterable

from e10agent.sources.secs.gem.host import Host
from e10agent.sources.secs.gem.memory import Memory
from e10agent.sources.secs.gem.messages import EMPTY_LIST
from e10agent.sources.secs.gem.vocabulary import Vocabulary
from e10agent.sources.secs.hsms.errors import Aborted, TimedOut, Unanswered
from e10agent.sources.secs.items import as_list, code_of, id_key

_DEFINE, _LINK, _ENABLE = 33, 35, 37
_TAKEN, _UNKNOWN_ID = 3, 4
_CODES = {
    _DEFINE: (
        "DRACK",
        {
            1: "the tool has no space",
            2: "invalid format; check `id_type`",
            3: "the report ID is already defined",
            4: "a variable does not exist",
        },
    ),
    _LINK: (
        "LRACK",
        {
            1: "the tool has no space",
            2: "invalid format; check `id_type`",
            3: "the event is already linked; list the other host's report under `reports`",
            4: "the event does not exist",
            5: "the report does not exist",
        },
    ),
    _ENABLE: ("ERACK", {1: "the event does not exist"}),
}
_FIRST_REPORT_IDS = {"U1": 220, "I1": 100}
_FIRST_REPORT_ID = 31000


class Refused(Exception):
    def __init__(self, function: int, code: int | None) -> None:
        name, meanings = _CODES[function]
        meaning = meanings.get(code or 0, "the tool's own code")
        super().__init__(f"S2F{function} refused ({name} {code}): {meaning}")
        self.code = code


class ReportSetup:
    """Each event goes in messages of its own, as a tool refuses a whole message for one bad ID."""

    def __init__(self, vocabulary: Vocabulary, memory: Memory, first_id: int | None, id_type: str) -> None:
        self._vocabulary = vocabulary
        self._memory = memory
        self._reports: dict[tuple[str, ...], list[str]] = {}
        for ceid, reading in vocabulary.events.items():
            self._reports.setdefault(tuple(reading.variables), []).append(ceid)
        self._first_id = first_id or _FIRST_REPORT_IDS.get(id_type, _FIRST_REPORT_ID)
        self._plan = f"{zlib.crc32(ascii((self._first_id, self._reports)).encode()):x}"
        # Whether the last run had to make a report again.
        self.found_wiped = False

    def distrust(self) -> None:
        """Someone has changed our reports: make them afresh next time."""
        self._memory.plan = ""

    @property
    def planned_ids(self) -> list[str]:
        return [str(number) for number, vids in enumerate(self._reports, self._first_id) if vids]

    async def run(self, host: Host, warn: Callable[[str], None]) -> set[str]:
        """Gives the events that work. Raises `Unanswered` when not one could be set up."""
        self.found_wiped = False
        memory, problems, working = self._memory, list[str](), set[str]()
        if memory.plan != self._plan:
            for rptid in list(memory.reports):
                await self._delete(host, rptid)
            memory.plan, memory.linked = self._plan, []
        for number, (vids, ceids) in enumerate(self._reports.items(), self._first_id):
            working |= await self._set_up(host, str(number), list(vids), ceids, problems)
        if self._reports and not working:
            raise Unanswered("no event could be set up: " + "; ".join(problems[:3]))
        for problem in problems:
            warn(problem)
        return working

    async def _set_up(
        self, host: Host, rptid: str, vids: list[str], ceids: list[str], problems: list[str]
    ) -> set[str]:
        """One report and its events. Gives those that will tell their state."""
        if not vids:
            # Some tools enable only an event that has a report, so those get one with any variable.
            refused = [ceid for ceid in ceids if await self._enable(host, ceid)]
            working = set(ceids) - set(refused)
            if refused and (filler := await self._any_variable(host)):
                return working | await self._set_up(host, rptid, filler, refused, problems)
            problems += [f"event {ceid}: {Refused(_ENABLE, 1)}" for ceid in refused]
            return working
        working = set()
        for ceid, trouble in (await self._define_and_link(host, rptid, vids, ceids, problems)).items():
            if self._tells_state(ceid, rptid) and not (trouble and trouble.code == _UNKNOWN_ID):
                if refusal := await self._enable(host, ceid):
                    trouble = trouble or refusal
                else:
                    working.add(ceid)
            if trouble:
                problems.append(f"event {ceid}: {trouble}")
        return working

    async def _define_and_link(
        self, host: Host, rptid: str, vids: list[str], ceids: list[str], problems: list[str]
    ) -> dict[str, Refused | None]:
        memory, is_kept = self._memory, False
        try:
            is_kept = await self._define_what_exists(host, rptid, vids, problems)
        except Refused as error:
            problems.append(f"report {rptid}: {error}")
        if not is_kept:
            memory.linked = [ceid for ceid in memory.linked if ceid not in ceids]
        troubles = {ceid: await self._link(host, ceid, rptid) for ceid in ceids}
        if is_kept and any(trouble and trouble.code == _TAKEN for trouble in troubles.values()):
            # The link may be our own, if its reply was lost. Deleting our report frees only such a link.
            await self._delete(host, rptid)
            return await self._define_and_link(host, rptid, vids, ceids, problems)
        return troubles

    def _tells_state(self, ceid: str, rptid: str) -> bool:
        ours = self._memory.reports.get(rptid, []) if ceid in self._memory.linked else []
        vid = self._vocabulary.events[ceid].essential_variable
        return vid is None or any(vid in vids for vids in (ours, *self._vocabulary.host_reports.values()))

    async def _define_what_exists(self, host: Host, rptid: str, vids: list[str], problems: list[str]) -> bool:
        try:
            return await self._define(host, rptid, vids)
        except Refused as error:
            if error.code != _UNKNOWN_ID:
                raise
            known = []
            for vid in vids:
                try:
                    await self._define(host, rptid, [vid])
                    known.append(vid)
                except Refused as refusal:
                    problems.append(f"variable {vid}: {refusal}")
            if known:
                await self._define(host, rptid, known)
            return False

    async def _define(self, host: Host, rptid: str, vids: list[str]) -> bool:
        """Gives whether it was kept: one that we know to be there is, so that no event goes without it."""
        reports = self._memory.reports
        if reports.get(rptid, vids) != vids:
            await self._delete(host, rptid)
        body = host.requests.define(rptid, [self._vocabulary.spelling(vid) for vid in vids])
        code = code_of(await host.ask(2, _DEFINE, body))
        if code == _TAKEN and rptid in reports:
            return True
        if code == _TAKEN:
            await self._delete(host, rptid)
            code = code_of(await host.ask(2, _DEFINE, body))
        if code != 0:
            reports.pop(rptid, None)
            raise Refused(_DEFINE, code)
        self.found_wiped |= rptid in reports
        reports[rptid] = vids
        return False

    async def _delete(self, host: Host, rptid: str) -> None:
        await host.ask(2, _DEFINE, host.requests.define(rptid, []))
        self._memory.reports.pop(rptid, None)

    async def _link(self, host: Host, ceid: str, rptid: str) -> Refused | None:
        if rptid not in self._memory.reports:
            return None
        linked = self._memory.linked
        code = code_of(await host.ask(2, _LINK, host.requests.link(self._vocabulary.spelling(ceid), rptid)))
        if code == 0 and ceid not in linked:
            linked.append(ceid)
        elif code not in (0, _TAKEN) and ceid in linked:
            linked.remove(ceid)
        return None if ceid in linked else Refused(_LINK, code)

    async def _enable(self, host: Host, ceid: str) -> Refused | None:
        body = host.requests.enable_event(self._vocabulary.spelling(ceid))
        code = code_of(await host.ask(2, _ENABLE, body))
        return None if code == 0 else Refused(_ENABLE, code)

    async def enable_alarms(self, host: Host, listed: Iterable[str]) -> list[str]:
        """Those that the profile names, and `listed`. Gives what went wrong."""
        problems = []
        for alid in dict.fromkeys([*self._vocabulary.named_alarms, *listed]):
            body = host.requests.enable_alarm(self._vocabulary.spelling(alid))
            try:
                if code := code_of(await host.ask(5, 3, body)):
                    problems.append(f"alarm {alid}: S5F3 refused (ACKC5 {code}); does the alarm exist?")
            except TimedOut as error:
                # Each further alarm would cost another T3.
                return [*problems, f"alarm {alid} and those after it: {error}"]
            except Unanswered as error:
                problems.append(
                    f"alarm {alid}: {'S5F3 was aborted' if isinstance(error, Aborted) else error}"
                )
        return problems

    async def _any_variable(self, host: Host) -> list[str]:
        try:
            rows = as_list(await host.ask(1, 11, EMPTY_LIST))
        except Unanswered:
            return []
        return [id_key(as_list(row)[:1]) for row in rows[:1]]
