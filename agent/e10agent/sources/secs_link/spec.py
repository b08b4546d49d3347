"""One source for each tool that has `secs`."""

from collections.abc import Iterator
from functools import partial

from e10agent.config.model import Config
from e10agent.sources.spec import SourceSpec


def specs(config: Config) -> Iterator[SourceSpec]:
    for name, tool in config.tools_in_service.items():
        if secs := tool.secs:
            from e10agent.sources.secs_link.source import SecsSource

            profile = config.profile(secs.profile)
            yield SourceSpec(
                name,
                make=partial(SecsSource, name, config),
                settings=(secs, profile, config.zone_of(name, profile)),
                max_silence=secs.linktest + secs.event_delay + 2 * secs.t3,
                profiles=[profile],
                tool=name,
            )
