"""Topic templates: what to subscribe to, and what a topic's levels name."""

from e10agent.config.mqtt import PLACEHOLDERS, StatusTopic, Topic
from e10agent.protocols.mqtt.filters import covers

# The `tool`, `module` and `tag` that a topic names.
Names = dict[str, str]


class Template:
    def __init__(self, entry: Topic | StatusTopic) -> None:
        levels = entry.topic.split("/")
        self._places = {level[1:-1]: index for index, level in enumerate(levels) if level in PLACEHOLDERS}
        self.fixed = {
            name: value for name, value in (("tool", entry.tool), ("module", entry.module)) if value
        }
        self._pattern = self.filter = "/".join("+" if level in PLACEHOLDERS else level for level in levels)
        if isinstance(entry, Topic) and entry.is_sparkplug and levels[-1] != "#":
            # An edge node numbers its own messages and all its devices' in one sequence.
            self.filter = "/".join([*self._pattern.split("/")[:4], "#"])

    def match(self, topic: str) -> Names | None:
        if not covers(self._pattern, topic):
            return None
        levels = topic.split("/")
        return {name: levels[index] for name, index in self._places.items()} | self.fixed
