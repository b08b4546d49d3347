"""What a reader of a tool's messages reports, apart from events."""

from typing import Literal, Protocol

# What a source can ignore: an MQTT topic with no route, an update with nothing mapped in it, a GEM event or
# alarm with no rule, a kind of message that is not read, or signals that give no state.
Unmatched = Literal["topic", "update", "event", "alarm", "message", "signal"]


class Notices(Protocol):
    def unmatched(self, kind: Unmatched, name: str) -> None: ...

    def clock_offset(self, ahead: int) -> None: ...

    def warn(self, problem: str) -> None: ...
