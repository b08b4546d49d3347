"""Recognises an event report that is sent again because its acknowledgement was lost.

A report with the tool's time needs none of this: the core knows a repeat by its time and content.
"""

import zlib

from e10agent.mapping.gem.memory import Memory

_REMEMBERED = 16
_NONE = -1


class Resends:
    def __init__(self, memory: Memory) -> None:
        self._recent = memory.recent
        self._may_come_again: list[list[int]] = []
        self.reconnected()

    def reconnected(self) -> None:
        self._may_come_again = list(self._recent)

    def is_resent(self, content: bytes, dataid: int | None, system: int | None, *, is_backlog: bool) -> bool:
        """The same content may be a new event, such as one more wafer, so a resend must show itself.

        It has the same system bytes; or it opens a new connection, and comes from a backlog or has a DATAID
        that this tool does not give to every report.
        """
        checksum = zlib.crc32(content)
        if system is not None and any(seen[::2] == [checksum, system] for seen in self._recent):
            return True
        number = _NONE if dataid is None or not 1 < dataid < 2**63 else dataid
        is_numbered = number != _NONE and [seen[1] for seen in self._recent].count(number) == 1
        original = next((seen for seen in self._may_come_again if seen[0] == checksum), None)
        if original and (is_numbered or (is_backlog and original is self._recent[-1])):
            self._may_come_again.remove(original)
            return True
        self._may_come_again = []
        self._recent.append([checksum, number, _NONE if system is None else system])
        del self._recent[:-_REMEMBERED]
        return False
