"""The kinds of source that the agent connects to.

To add a kind, make a folder under `sources/` and add one line to `KINDS`. The module that the line names has
a function `specs(config)`, which yields a `SourceSpec` for each source of that kind in the config. It imports
the source's own code only if it yields something, because the libraries of all kinds together take 10 MB.

The kind's keys are a `SourceSection`, which is a field of `Config` or of `Tool`.
"""

from importlib import import_module

from e10agent.config.model import Config
from e10agent.sources.spec import SourceSpec

KINDS = (
    "e10agent.sources.mqtt.spec",
    "e10agent.sources.secs_capture.spec",
    "e10agent.sources.secs_link.spec",
    "e10agent.sources.secs_log.spec",
)


def configured_sources(config: Config) -> list[SourceSpec]:
    """Return the shared sources first, and then the sources of single tools in the config's order."""
    specs: list[SourceSpec] = [spec for kind in KINDS for spec in import_module(kind).specs(config)]
    places = {tool: place for place, tool in enumerate(config.tools)}
    return sorted(specs, key=lambda spec: places.get(spec.tool or "", -1))
