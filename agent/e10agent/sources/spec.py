"""How a source's folder tells the daemon about the sources that a config asks for."""

from collections.abc import Callable, Collection
from datetime import tzinfo
from typing import NamedTuple

from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.sources.contract import Link, Source
from e10agent.times import SECOND

# A source that follows files gives up on a read after this long.
FILE_READ_TIMEOUT = 30 * SECOND


class SourceSpec(NamedTuple):
    """One configured source, before it is started."""

    name: str
    # Raises `UserError` if the source can't be made, for example because a password file is missing.
    make: Callable[[Link], Source]
    # All of the config that the source depends on. A reload restarts the source only if this has changed.
    settings: object
    # The longest time for which the source may be up and confirm nothing. The daemon adds a margin.
    # After that, its tools become unknown and the daemon restarts it.
    max_silence: int
    profiles: Collection[Profile] = ()
    # Set if the source serves exactly one tool.
    tool: str | None = None
    # Set if the source serves several tools that the config lists. With neither, it may serve any tool.
    tools: Collection[str] = ()
    # True if the agent can't ask the senders for their state or their time. It then learns their pace
    # and the offset of their clocks from what they send.
    has_senders: bool = False


def time_zones(config: Config) -> tuple[tzinfo, dict[str, tzinfo]]:
    """Return the default time zone and the tools' own, for the `settings` of a source of several tools."""
    return config.timezone, {name: tool.timezone for name, tool in config.tools.items() if tool.timezone}
