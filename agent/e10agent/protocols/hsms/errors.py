"""The former place of `protocols.secs.errors`."""

from e10agent.protocols.secs.errors import Aborted, LinkLost, Unanswered

__all__ = ["Aborted", "LinkLost", "Unanswered"]
