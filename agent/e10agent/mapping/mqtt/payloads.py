"""Turns a JSON or bare payload into records for the mapper."""

from collections.abc import Mapping
from itertools import islice

from e10agent.config.profile import FIELDS, Profile
from e10agent.errors import BadEvent
from e10agent.mapping.mqtt.tags import HAS_BAD_QUALITY, Reading, TagMap, is_event, is_note
from e10agent.mapping.mqtt.topics import Names
from e10agent.mapping.quality import Qualities
from e10agent.mapping.records import counted_keys, field_at, items_within, native_record
from e10agent.protocols.json_documents import MAX_ITEMS, parse_document
from e10agent.text import text_of

# A record that can't be read is replaced by its error, so that the rest of its batch survives.
Records = list[dict[str, object] | BadEvent]
# This key marks a record whose payload has keys that no native event has.
HAS_OTHER_KEYS = "has_other_keys"
_NATIVE = frozenset(FIELDS)


class PayloadReader:
    def __init__(self, profile: Profile, fixed: Names, *, topic_has_tag: bool = False) -> None:
        """`fixed` has the names that the config gives to all of a topic's events."""
        self._profile, self._fixed = profile, fixed
        self._list_at = profile.list_at
        has_tags = profile.tags or profile.has_tag_fields or (profile.signals and topic_has_tag)
        self._tags = TagMap(profile.tags, fixed, profile.signals) if has_tags else None
        self._qualities = Qualities(profile.good_qualities)
        self.is_foreign = profile.is_foreign

    def records(self, payload: bytes, names: Names) -> Records:
        """Return the payload's records. There are none if it has nothing that the profile maps."""
        if self._tags and "tag" in names and not self._tags.target(names["tag"]):
            return []
        document = parse_document(payload, self._profile.encoding)
        if self._tags:
            return self._tags.records(self._readings(document, names, self._tags), names)
        if not isinstance(document, dict | list):
            return [{**names, **self._bare(document)}]
        records: Records
        if isinstance(document, dict) and not self._list_at:
            records = [names | self._record(document, names)]
        else:
            shared = names | self._record(document, names) if isinstance(document, dict) else {**names}
            # These would otherwise count once for every item, or make all items one event.
            for field in ("id", "cycles", "rejects", "measurements"):
                shared.pop(field, None)
            records = [
                _joined(shared, self._record(item, names))
                if isinstance(item, dict)
                else BadEvent("an item of the list is not a JSON object")
                for item in self._items(document)
            ]
        if self.is_foreign:
            return [one for one in records if isinstance(one, BadEvent) or self._is_mapped(one)]
        return records

    def _is_mapped(self, record: dict[str, object]) -> bool:
        entity = (str(record.get("tool")), str(record.get("module")))
        if "quality" in self._profile.fields and not self._qualities.is_good(record.get("quality"), entity):
            record[HAS_BAD_QUALITY] = True
        return is_event(record) or is_note(record)

    def _bare(self, value: object) -> dict[str, object]:
        signals = self._profile.signals
        if len(signals) > 1:
            raise BadEvent("a bare value does not say which signal it is; put {tag} in the topic")
        return {"signals": dict.fromkeys(signals, value)} if signals else {"state": value}

    def _record(self, document: dict[str, object], names: Names) -> dict[str, object]:
        record = native_record(document, self._profile)
        if self.is_foreign:
            for field in ("id", *names):
                if field not in self._profile.fields:
                    record.pop(field, None)
        elif "id" in record and not document.keys() <= _NATIVE:
            record[HAS_OTHER_KEYS] = True
        return record | self._fixed if self._fixed else record

    def _items(self, document: object) -> list[object]:
        if self._list_at and "*" in self._list_at:
            nested = items_within(document, self._list_at, counted_keys(self._profile))
            document = list(islice(nested, MAX_ITEMS + 1))
        elif self._list_at and isinstance(document, dict):
            document = field_at(document, self._list_at)
            if document is None and self.is_foreign:
                return []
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
            if not self._qualities.is_good(field_at(item, paths.quality), (name, *names.values())):
                value = None
            elif value is None and paths.value.partition(".")[0] not in item:
                raise BadEvent(
                    f"{name[:60]!r} has no value at {paths.value!r}; check the profile's `tag_fields`"
                )
            readings.append(Reading(name, value, field_at(item, paths.time) or batch_time))
        return readings


def _joined(shared: Mapping[str, object], item: dict[str, object]) -> dict[str, object]:
    outer, inner = shared.get("signals"), item.get("signals")
    if isinstance(outer, dict) and isinstance(inner, dict):
        return {**shared, **item, "signals": outer | inner}
    return {**shared, **item}
