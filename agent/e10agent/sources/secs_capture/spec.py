"""One source for each `capture.path`. Tools with the same path share it."""

from collections.abc import Iterator
from functools import partial

from e10agent.config.model import Config
from e10agent.sources.spec import FILE_READ_TIMEOUT, SourceSpec, time_zones


def specs(config: Config) -> Iterator[SourceSpec]:
    for name, captures in config.followed_captures.items():
        from e10agent.sources.secs_capture.source import CaptureSource

        profiles = [config.profile(capture.profile) for capture in captures.values()]
        yield SourceSpec(
            name,
            make=partial(CaptureSource, captures, config),
            settings=(captures, profiles, time_zones(config)),
            max_silence=FILE_READ_TIMEOUT,
            profiles=profiles,
            tools=captures,
        )
