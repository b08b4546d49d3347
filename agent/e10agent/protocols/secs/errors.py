"""The ways in which a connection to a tool ends and a request fails, on any transport."""

from enum import Enum, auto


class Ending(Enum):
    """How a connection ended. That decides how long the tool may still hold the session."""

    # One side announced the end, so both know that the session is over.
    SEPARATED = auto()
    # The tool closed the connection without announcing it.
    HUNG_UP = auto()
    # The tool may not have noticed the end.
    BROKEN = auto()


class LinkLost(Exception):
    """The connection has ended, or could not be opened."""


class Taken(LinkLost):
    """The tool refused the connection, as it does while it has another host."""


class Unanswered(Exception):
    """A request got no proper reply, but the connection is still open."""


class TimedOut(Unanswered):
    """A request got no reply in time."""


class Aborted(Unanswered):
    """The reply was function 0, which is how an offline tool answers."""
