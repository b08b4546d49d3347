"""One source for each tool that has `sml_log`."""

from collections.abc import Iterator
from functools import partial

from e10agent.config.model import Config
from e10agent.sources.spec import FILE_READ_TIMEOUT, SourceSpec


def specs(config: Config) -> Iterator[SourceSpec]:
    for name, tool in config.tools_in_service.items():
        if log := tool.sml_log:
            from e10agent.sources.secs_log.source import SmlLogSource

            profile = config.profile(log.profile)
            yield SourceSpec(
                name,
                make=partial(SmlLogSource, name, config),
                settings=(log, profile, config.zone_of(name, profile)),
                max_silence=FILE_READ_TIMEOUT,
                profiles=[profile],
                tool=name,
            )
