"""Questions about how a tool is set up. None of them changes the tool.

Many tools do not know some of these questions. The result is then None.
"""

from e10agent.protocols.secs.items import Item, as_list, code_of, id_key, single
from e10agent.sources.secs_link.host import Host
from e10agent.sources.secs_link.messages import EMPTY_LIST

# GEM gives these variables their names, and leaves their IDs to the maker, who may add a prefix.
_EVENTS_ENABLED, _ALARMS_SET = "eventsenabled", "alarmsset"
_SPOOL_KEPT, _SPOOL_OFFERED = "spoolcountactual", "spoolcounttotal"


class Lookups:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._vids: dict[str, str] = {}

    async def is_defined(self, rptid: str) -> bool:
        """Ask with S6F19 whether a report exists. The result is also False if the tool does not tell."""
        return bool(await self._list(6, 19, self._host.requests.report(rptid)))

    async def holds_variables(self, rptid: str, vids: list[str]) -> bool | None:
        """Whether the report has these variables: by their IDs (S6F21), or else by their number (S6F19)."""
        request = self._host.requests.report(rptid)
        if pairs := await self._list(6, 21, request):
            return [id_key(as_list(pair)[:1]) for pair in pairs] == vids
        values = await self._list(6, 19, request)
        return len(values) == len(vids) if values else None

    async def linked_reports(self, ceid: str) -> set[str] | None:
        """Ask with S6F15 which reports an event has."""
        reply = await self._list(6, 15, self._host.requests.event(ceid))
        if reply is None or len(reply) not in (0, 3):
            return None
        return {id_key(as_list(row)[:1]) for row in as_list(reply[2])} if reply else set()

    async def enabled_alarms(self) -> set[str] | None:
        """Ask with S5F7."""
        rows = await self._list(5, 7)
        return None if rows is None else {id_key(as_list(row)[1:2]) for row in rows}

    async def enabled_events(self) -> set[str] | None:
        values = await self._values(_EVENTS_ENABLED)
        return {id_key(ceid) for ceid in as_list(values[0])} if values else None

    async def has_spool_overflowed(self) -> bool | None:
        counts = [code_of(value) for value in await self._values(_SPOOL_KEPT, _SPOOL_OFFERED) or ()]
        match counts:
            case [int(kept), int(offered)]:
                return offered > kept
        return None

    async def any_variable(self) -> str | None:
        return next(iter((await self._variables()).values()), None)

    async def alarms_set_variable(self) -> str | None:
        return await self._vid(_ALARMS_SET) or None

    async def _vid(self, name: str) -> str:
        return next((vid for own, vid in (await self._variables()).items() if own.endswith(name)), "")

    async def _values(self, *names: str) -> list[Item] | None:
        vids = [await self._vid(name) for name in names]
        values = await self._list(1, 3, self._host.requests.variables(vids)) if all(vids) else None
        return values if values and len(values) == len(vids) else None

    async def _variables(self) -> dict[str, str]:
        """Return the ID of each status variable (S1F11), by the lower-case letters of its name."""
        if not self._vids:
            for row in map(as_list, await self._list(1, 11, EMPTY_LIST) or ()):
                name = "".join(filter(str.isalpha, str(single(row[1:2])).lower()))
                if (vid := single(row[:1])) is not None:
                    self._vids.setdefault(name, str(vid))
        return self._vids

    async def _list(self, stream: int, function: int, body: bytes = b"") -> list[Item] | None:
        reply = await self._host.inquire(stream, function, body)
        return reply if isinstance(reply, list) else None
