"""Encodes the bodies of the messages that the agent sends.

In SECS, an empty list of IDs often means "all". So each message that changes something names exactly one
report, event or alarm.
"""

from collections.abc import Sequence

from secsgem.secs import variables

from e10agent.config.secs import IdTypes


def listed(*members: bytes) -> bytes:
    return bytes(variables.Array(variables.U1).encode_item_header(len(members))) + b"".join(members)


def binary(value: int) -> bytes:
    return bytes(variables.Binary(value).encode())


def text(value: str) -> bytes:
    return bytes(variables.String(value.encode().decode("latin-1")).encode())


def identifier(value: str, id_type: str) -> bytes:
    """Encode an ID. One that is not a number is sent as text, and one too large in a wider format."""
    if id_type != "A" and value.isascii() and value.isdigit():
        for name in (id_type, "U2", "U4", "U8"):
            if int(value) < 2 ** (8 * int(name[1]) - (name[0] == "I")):
                return bytes(getattr(variables, name)(int(value)).encode())
    return text(value)


EMPTY_LIST = listed()
ACCEPTED = binary(0)
_TRUE = bytes(variables.Boolean(True).encode())
_ENABLE_ALARM = binary(0x80)


class Requests:
    def __init__(self, types: IdTypes) -> None:
        self.types = types
        self._dataid = identifier("0", types.dataid)

    def variables(self, vids: Sequence[str]) -> bytes:
        """S1F3."""
        return listed(*(identifier(vid, self.types.vid) for vid in vids))

    def define(self, rptid: str, vids: Sequence[str]) -> bytes:
        """S2F33. With no variables it deletes this one report, and its links."""
        report = listed(identifier(rptid, self.types.rptid), self.variables(vids))
        return listed(self._dataid, listed(report))

    def link(self, ceid: str, rptid: str) -> bytes:
        """S2F35."""
        link = listed(identifier(ceid, self.types.ceid), listed(identifier(rptid, self.types.rptid)))
        return listed(self._dataid, listed(link))

    def enable_event(self, ceid: str) -> bytes:
        """S2F37."""
        return listed(_TRUE, listed(identifier(ceid, self.types.ceid)))

    def enable_alarm(self, alid: str) -> bytes:
        """S5F3."""
        return listed(_ENABLE_ALARM, identifier(alid, self.types.alid))

    def event(self, ceid: str) -> bytes:
        """S6F15."""
        return identifier(ceid, self.types.ceid)

    def report(self, rptid: str) -> bytes:
        """S6F19 and S6F21."""
        return identifier(rptid, self.types.rptid)

    def alarm_list(self, alids: Sequence[str]) -> bytes:
        """S5F5 with a list, which some stacks need. With no IDs it asks for all alarms."""
        return listed(*(identifier(alid, self.types.alid) for alid in alids))

    def alarm_vector(self, alids: Sequence[str]) -> bytes:
        """S5F5 with an array, as in SEMI E5. If an array can't hold the IDs, it asks for all alarms."""
        if self.types.alid == "A":
            return text("")
        array = getattr(variables, self.types.alid)
        try:
            return bytes(array([int(alid) for alid in alids]).encode())
        except ValueError:
            return bytes(array([]).encode())


# S6F23. The other code, 1, would purge the spool.
TRANSMIT_SPOOL = identifier("0", "U1")
