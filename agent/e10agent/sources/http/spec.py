"""The source of posted events, which exists if the config has `web.write_token`.

It is not in the registry, because the daemon's own web server feeds it (`daemon/posts.py`).
"""

from collections.abc import Callable, Iterator

from e10agent.config.model import Config
from e10agent.e10.contact import HTTP
from e10agent.sources.contract import Link, Source
from e10agent.sources.spec import SourceSpec


def specs(config: Config, make: Callable[[Link], Source]) -> Iterator[SourceSpec]:
    if config.web.write_token:
        # It confirms twice a second, so the daemon's margin is enough.
        yield SourceSpec(HTTP, make, settings=None, max_silence=0, has_senders=True)
