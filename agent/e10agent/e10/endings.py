"""The entries of a timeline that no event gives: where its files end, and where its tool is retired."""

from dataclasses import replace

from e10agent.e10.coverage import Coverage, Lack
from e10agent.e10.entries import ABSENT, NEVER, Entries
from e10agent.e10.event_content import (
    FILE,
    FILES_END,
    LIVE_SOURCE,
    RETIRES,
    Content,
    fingerprint,
    shared_content,
)
from e10agent.e10.events import Kind

# An entry's time, its kind, whether it is about the MES, and whose states it ends.
_Ending = tuple[int, str, bool, str]


class Endings:
    """The next file moves an end. The old entry is then made void, so only the time after it is replayed."""

    def __init__(self, entries: Entries, retired: int) -> None:
        self._entries, self._retired = entries, retired
        self._identities: dict[_Ending, int] = {}
        self._made = 0
        if retired != NEVER:
            self._retire(retired)

    def follow(self, coverage: Coverage) -> None:
        wanted: set[_Ending] = {
            (end.time, FILES_END, end.mes, LIVE_SOURCE if end.of_live else FILE) for end in coverage.ends
        }
        # The alarms must not learn what is usual from invented times between failures.
        wanted |= {(one.end, Kind.BASELINE, False, FILE) for one in coverage.lacking if one.lack is Lack.GAPS}
        entries = self._entries
        for ending in self._identities.keys() - wanted:
            identity = self._identities.pop(ending)
            for index in entries.instant(ending[0]):
                if entries.identities[index] == identity:
                    entries.rewrite(index, replace(entries.contents[index], void=True))
        for ending in sorted(wanted - self._identities.keys()):
            time, kind, mes, whose = ending
            self._identities[ending] = self._append(time, shared_content(kind, mes=mes, said_by=whose))

    def follow_summary(self) -> None:
        """A summary may have been made before the date of retirement was set."""
        if self._retired < self._entries.compacted_before:
            self._retire(self._entries.compacted_before)

    def _retire(self, time: int) -> None:
        self._entries.ceiling = time
        self._append(time, shared_content(RETIRES))
        self._entries.ceiling = time - 1

    def _append(self, time: int, content: Content) -> int:
        self._made += 1
        identity = fingerprint(f"ending {self._made}")
        self._entries.append(time, content, identity, ABSENT, ABSENT)
        return identity
