"""From a JSON or bare payload to records."""

from e10agent.config.mqtt import StatusTopic
from e10agent.config.profile import Profile
from e10agent.errors import BadEvent
from e10agent.sources.json_documents import MAX_ITEMS, parse_document
from e10agent.sources.mapping import match_key
from e10agent.sources.mqtt.tags import Reading, TagMap
from e10agent.sources.mqtt.topics import Names
from e10agent.sources.records import field_at, native_record
from e10agent.text import text_of

_BAD_QUALITIES = frozenset(("false", "0", "bad"))

# In place of a record that can't be read stands the reason, so that the rest of its batch survives.
Records = list[dict[str, object] | BadEvent]


class PayloadReader:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._list_at = profile.list_at
        self._tags = TagMap(profile.tags) if profile.tags else None

    def records(self, payload: bytes, names: Names) -> Records:
        if self._tags and "tag" in names and not self._tags.target(names["tag"]):
            return []
        document = parse_document(payload, self._profile.encoding)
        if self._tags:
            return self._tags.records(self._readings(document, names, self._tags), names)
        if type(document) is dict and not self._list_at:
            return [names | native_record(document, self._profile)]
        if not isinstance(document, dict | list):
            return [{**names, "state": document}]
        shared = names | native_record(document, self._profile) if isinstance(document, dict) else {**names}
        # These would otherwise count once for every item, or make all items one event.
        for field in ("id", "cycles", "rejects", "measurements"):
            shared.pop(field, None)
        return [
            shared | native_record(item, self._profile)
            if isinstance(item, dict)
            else BadEvent("an item of the list is not a JSON object")
            for item in self._items(document)
        ]

    def _items(self, document: object) -> list[object]:
        if self._list_at and isinstance(document, dict):
            document = field_at(document, self._list_at)
            if not isinstance(document, list | dict):
                raise BadEvent(f"the payload has no list at {self._list_at!r}")
        items = document if isinstance(document, list) else [document]
        if len(items) > MAX_ITEMS:
            raise BadEvent(f"the payload lists more than {MAX_ITEMS} items")
        return items

    def _readings(self, document: object, names: Names, tags: TagMap) -> list[Reading]:
        if "tag" in names and not isinstance(document, dict | list):
            return [Reading(names["tag"], document, None)]
        paths = self._profile.tag_fields
        batch_time = field_at(document, self._profile.fields.get("time", "time"))
        readings = []
        for item in self._items(document):
            name = names.get("tag") or text_of(field_at(item, paths.name), "a tag's name")
            if not name or not isinstance(item, dict | list):
                raise BadEvent(f"an item has no tag name at {paths.name!r}; check the profile's `tag_fields`")
            if not tags.target(name):
                continue
            value = field_at(item, paths.value)
            if str(field_at(item, paths.quality)).lower() in _BAD_QUALITIES:
                value = None
            elif value is None and paths.value.partition(".")[0] not in item:
                raise BadEvent(
                    f"{name[:60]!r} has no value at {paths.value!r}; check the profile's `tag_fields`"
                )
            readings.append(Reading(name, value, field_at(item, paths.time) or batch_time))
        return readings


def says_online(payload: bytes, status: StatusTopic) -> bool:
    document = parse_document(payload)
    word = text_of(field_at(document, status.field) if isinstance(document, dict) else document, "the status")
    if match_key(word) in map(match_key, status.offline):
        return False
    if match_key(word) in map(match_key, status.online):
        return True
    raise BadEvent(f"status {word[:60]!r} is in neither the `online` nor the `offline` list of its topic")
