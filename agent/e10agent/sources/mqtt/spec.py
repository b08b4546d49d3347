"""One source for each broker under `mqtt`."""

from collections.abc import Iterator
from functools import partial

from e10agent.config.model import Config
from e10agent.sources.spec import SourceSpec, time_zones


def specs(config: Config) -> Iterator[SourceSpec]:
    for broker in config.mqtt:
        from e10agent.sources.mqtt.source import MqttSource

        profiles = [config.profile(name) for _, name in broker.profile_uses()]
        yield SourceSpec(
            broker.source_name,
            make=partial(MqttSource, broker, config),
            settings=(broker, profiles, time_zones(config)),
            max_silence=broker.keepalive,
            profiles=profiles,
            has_senders=True,
        )
