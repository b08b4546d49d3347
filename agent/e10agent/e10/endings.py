"""The timeline entries that come from no event: the ends of the entity's files, and its retirement."""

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

# The entry's time, its kind, whether it is about the MES, and the `said_by` of the states that it ends.
_Ending = tuple[int, str, bool, str]


class Endings:
    """Keeps those entries up to date.

    When a new file moves an end, the old entry is marked void. So only the time after it is replayed.
    """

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
        # These files have invented times between failures, so the alarms start a new baseline after them.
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
        """Retire the tool at the summary's end, if the summary was made before an earlier
        retirement was set."""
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
