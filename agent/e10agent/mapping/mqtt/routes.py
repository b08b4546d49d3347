"""Finds the entry of a broker's config that a message belongs to."""

from functools import lru_cache
from typing import NamedTuple

from e10agent.config.model import Config
from e10agent.config.mqtt import TAG_TARGETS, Broker, StatusTopic, Topic
from e10agent.e10.events import Event
from e10agent.errors import BadEvent
from e10agent.mapping.mapper import Mapper
from e10agent.mapping.mqtt.payloads import PayloadReader
from e10agent.mapping.mqtt.reasons import Reasons
from e10agent.mapping.mqtt.tags import TagMap
from e10agent.mapping.mqtt.topics import Names, Template
from e10agent.mapping.mqtt.wills import is_status_level
from e10agent.protocols.mqtt.filters import covers, without_overlap
from e10agent.protocols.mqtt.sparkplug import Address
from e10agent.text import text_of

MAX_TOPIC_BYTES = 1024
_OPEN_LEVELS = ("+", "#", "{module}", "{tag}")


class Route:
    """An entry of `topics`, with the reader and the mappers for its profile."""

    def __init__(self, entry: Topic, broker: Broker, config: Config) -> None:
        profile = config.profile(entry.profile or broker.profile)
        self.is_sparkplug = entry.is_sparkplug
        self.template = Template(entry)
        self.reader = PayloadReader(profile, self.template.fixed, topic_has_tag="{tag}" in entry.topic)
        self.has_samples, self.has_rules = profile.has_samples, bool(profile.rules)
        self.has_states, self.maps_any_word = bool(profile.states), "*" in profile.states
        named = {word: state for word, state in profile.states.items() if word != "*"}
        self._without_catch_all = Mapper(config, profile.model_copy(update={"states": named}))
        self.last_level = entry.topic.rpartition("/")[2]
        self.reasons = Reasons() if self.reader.is_foreign or self.is_sparkplug else None
        by_field = {} if profile.rules else {field: field for field in TAG_TARGETS}
        self.tags = TagMap(profile.tags or by_field, self.template.fixed, profile.signals)
        self._mapper = Mapper(config, profile)
        # The events that the profile ignored. The caller takes them out.
        self.ignored: list[Event] = []
        self._mapper.on_ignored = self.ignored.append
        self._native_mapper = Mapper(config, profile, for_fixed_states=True)
        # What could not be read in the last record. Its message is rejected, even if it gave an event.
        self.problems: list[BadEvent] = []
        self._mapper.unmapped = self._native_mapper.unmapped = self.problems

    def event(self, record: dict[str, object], arrival: int, source: str) -> Event | None:
        self.problems.clear()
        if record.get("state", "") is None:
            return self._native_mapper.live_event(record | {"state": "unknown"}, arrival, source)
        return self._mapper.live_event(record, arrival, source)

    def note(self, record: dict[str, object], arrival: int) -> Event:
        """Return the entity, time, reason and substate of a record that has no state."""
        self.problems.clear()
        note = self._native_mapper.live_event(record | {"state": "unknown"}, arrival, "")
        assert note
        return note

    def has_word_for(self, state: object) -> bool:
        """Whether the value is an E10 state, or one that the profile maps by more than `*`."""
        try:
            self._without_catch_all.state(text_of(state, "state"))
        except BadEvent:
            return False
        return True


class Match(NamedTuple):
    """What a topic is for. With no route, status or address, it is a Sparkplug command or the like."""

    topic: str
    names: Names
    route: Route | None = None
    statuses: tuple[tuple[StatusTopic, Names], ...] = ()
    address: Address | None = None
    # Whether a wildcard matched the last level, and that level is a usual name for a will: e10/ETCH01/status.
    on_status_level: bool = False


class Routes:
    def __init__(self, broker: Broker, config: Config) -> None:
        self._statuses = [(Template(entry), entry) for entry in broker.status_topics]
        self._routes = [Route(entry, broker, config) for entry in broker.topics]
        templates = [route.template for route in self._routes] + [template for template, _ in self._statuses]
        self.entry_filters = {template.filter for template in templates}
        self.filters = without_overlap(template.filter for template in templates)
        self.has_sparkplug = any(route.is_sparkplug for route in self._routes)
        self.match = lru_cache(20_000)(self._match)

    def _match(self, raw_topic: bytes) -> Match | None:
        """Match every status topic that fits, and the first of `topics`. Return None if none fits."""
        if len(raw_topic) > MAX_TOPIC_BYTES:
            raise BadEvent(f"the topic is longer than {MAX_TOPIC_BYTES} bytes")
        topic = raw_topic.decode(errors="replace")
        statuses = tuple(
            (status, names | tool)
            for template, status in self._statuses
            if (names := template.match(topic)) is not None
            for tool in [{"tool": name} for name in status.tools] or [{}]
        )
        address = Address.of(topic)
        for route in self._routes:
            if (names := route.template.match(topic)) is None:
                continue
            is_open = route.last_level in _OPEN_LEVELS
            if statuses:
                # A status topic also carries states only if an entry of `topics` names its last level.
                is_named = not is_open or any(s.topic.endswith(route.last_level) for s, _ in statuses)
                return Match(topic, names, route if is_named and not route.is_sparkplug else None, statuses)
            if not route.is_sparkplug:
                on_status_level = is_open and is_status_level(topic.rpartition("/")[2])
                return Match(topic, names, route, on_status_level=on_status_level)
            if address:
                return Match(topic, {"tool": address.default_tool} | names, route, address=address)
        if statuses:
            return Match(topic, {}, statuses=statuses)
        if any(r.is_sparkplug and covers(r.template.filter, topic) for r in self._routes):
            return Match(topic, {}, address=address)
        return None
