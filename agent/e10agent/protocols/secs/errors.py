"""How a connection ends or is refused, and how a request fails."""

from enum import Enum, auto

_GENERAL_SESSION = (
    "the tool speaks HSMS-GS (E37.2), and the agent only HSMS-SS; ask for a single-session port"
)
# By the status of a Select's reply.
_NOT_TAKEN = {2: "the tool is not ready", 4: f"no such entity: {_GENERAL_SESSION}"}
_TAKEN = {
    1: "another host holds the tool",
    3: "the tool has no connection left; another host holds it",
    **dict.fromkeys((5, 6), f"the entity is in use: {_GENERAL_SESSION}"),
}


class Ending(Enum):
    # Both sides know that the session is over.
    SEPARATED = auto()
    HUNG_UP = auto()
    # The tool may not have noticed.
    BROKEN = auto()


class LinkLost(Exception):
    """The connection has ended, or never began."""


class Taken(LinkLost):
    """The tool refused the Select, as it does while it has a host."""


class Unanswered(Exception):
    """A request got no proper reply, but the connection stands."""


class TimedOut(Unanswered):
    pass


class Aborted(Unanswered):
    """The reply was function 0, which is how an offline tool answers."""


def refusal(status: int) -> LinkLost:
    if status in _NOT_TAKEN:
        return LinkLost(f"Select refused ({status}): {_NOT_TAKEN[status]}")
    return Taken(f"Select refused ({status}): {_TAKEN.get(status, 'another host may hold the tool')}")
