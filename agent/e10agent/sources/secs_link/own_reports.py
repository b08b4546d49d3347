"""The reports that the agent has defined on a tool. It deletes no others.

All hosts of a tool share one set of report IDs, and a tool does not say who defined a report. So a report is
the agent's own only if the tool accepted the agent's definition of it, and `Memory.reports` records those.

The record can go out of date: another host deletes all reports, and then defines 31000 for itself. So the
tool is asked what a report holds before the agent keeps or deletes it. If the report holds something else,
it is removed from the record, and stays on the tool.
"""

from collections.abc import Callable, Collection
from itertools import count, islice

from e10agent.mapping.gem.vocabulary import Vocabulary
from e10agent.protocols.secs.items import code_of
from e10agent.sources.secs_link.codes import DEFINE, TAKEN, Refused
from e10agent.sources.secs_link.host import Host
from e10agent.sources.secs_link.lookups import Lookups

_IDS_TRIED = 200


class OwnReports:
    def __init__(
        self, host: Host, record: dict[str, list[str]], vocabulary: Vocabulary, save: Callable[[], object]
    ) -> None:
        """`record` has each report's variables by its ID. It is changed in place, and then saved."""
        self._host, self._record, self._vocabulary, self._save = host, record, vocabulary, save
        self._lookups = Lookups(host)

    async def forget_replaced(self, suspects: Collection[str] = ()) -> list[str]:
        """Forget and return the IDs that another host has taken.

        If the tool does not tell what a report holds, only the `suspects` count as taken.
        """
        replaced = []
        for rptid, vids in list(self._record.items()):
            is_same = await self._lookups.holds_variables(rptid, vids)
            if is_same is False or (is_same is None and rptid in suspects):
                replaced.append(rptid)
                self._forget(rptid)
        return replaced

    async def provide(self, vids: list[str], first_id: int) -> tuple[str, bool]:
        """Return the ID of a report with these variables, and whether it is new. Raises `Refused`."""
        if rptid := next((rptid for rptid, own in self._record.items() if own == vids), None):
            code = await self.define(rptid, vids)
            if code in (0, TAKEN):
                return rptid, code == 0
            raise Refused(DEFINE, code)
        for rptid in map(str, islice(count(first_id), _IDS_TRIED)):
            # Some tools overwrite a report where they should refuse, so ask first.
            is_known = rptid in self._record or rptid in self._vocabulary.host_reports
            if is_known or await self._lookups.is_defined(rptid):
                continue
            code = await self.define(rptid, vids)
            if code == 0:
                self._record[rptid] = vids
                self._save()
                return rptid, True
            if code != TAKEN:
                raise Refused(DEFINE, code)
        raise Refused(DEFINE, TAKEN)

    async def define(self, rptid: str, vids: list[str]) -> int | None:
        """Send S2F33, and return the tool's DRACK."""
        body = self._host.requests.define(rptid, [self._vocabulary.spelling(vid) for vid in vids])
        return code_of(await self._host.ask(2, DEFINE, body))

    async def delete(self, rptid: str) -> int | None:
        """Delete a report and its links, and return the tool's DRACK."""
        assert rptid in self._record, "only the agent's own reports are deleted"
        code = await self.define(rptid, [])
        if code == 0:
            self._forget(rptid)
        return code

    def _forget(self, rptid: str) -> None:
        del self._record[rptid]
        self._save()
