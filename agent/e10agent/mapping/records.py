"""From a parsed JSON object to the record that a `Mapper` reads."""

from collections.abc import Collection, Iterator, Mapping

from e10agent.config.profile import FIELDS, Profile
from e10agent.errors import BadEvent

_NATIVE = frozenset(FIELDS)
_SAYS_NOTHING = frozenset(("tool", "module", "time", "id", "quality"))
_MOST_SHARED_KEYS = 200


def field_at(document: object, dotted_path: str) -> object:
    """The value at `a.b.0.c`, or None. A number indexes a list, and a key may itself hold dots."""
    if isinstance(document, Mapping):
        if dotted_path in document:
            return document[dotted_path]
        dot = dotted_path.find(".")
        while dot >= 0:
            inner = document.get(dotted_path[:dot])
            if inner is not None and (found := field_at(inner, dotted_path[dot + 1 :])) is not None:
                return found
            dot = dotted_path.find(".", dot + 1)
    elif isinstance(document, list):
        head, dotted, rest = dotted_path.partition(".")
        if head.isdecimal() and len(head) < 10 and int(head) < len(document):
            item: object = document[int(head)]
            return field_at(item, rest) if dotted else item
    return None


def native_record(document: Mapping[str, object], profile: Profile) -> dict[str, object]:
    """Return the document's fields by their native names. A missing or null field is left out.

    If the state is null and the document has nothing else, the state is kept as empty text, because the
    sender could not read it.

    A field for which the profile has no path is read under its native name, unless the profile uses that key
    for another field.
    """
    paths = profile.fields
    if not (paths or profile.measurements or profile.signals):
        if _NATIVE.issuperset(document) and None not in document.values():
            return dict(document)
        record = {name: value for name, value in document.items() if name in _NATIVE and value is not None}
        return _with_null_state(record, document, "state")
    taken = (*paths, *paths.values(), *profile.measurements.values(), *profile.signals.values())
    taken_keys = {path.partition(".")[0] for path in taken}
    record = {
        name: value
        for name, value in document.items()
        if name in _NATIVE and value is not None and name not in taken_keys
    }
    for name, path in paths.items():
        if (value := field_at(document, path)) is not None:
            record[name] = value
    found = ((name, field_at(document, path)) for name, path in profile.measurements.items())
    if readings := {name: value for name, value in found if value is not None}:
        native = record.get("measurements")
        record["measurements"] = {**native, **readings} if isinstance(native, Mapping) else readings
    if profile.signals:
        record.pop("state", None)
        found = ((name, reading_at(document, path)) for name, path in profile.signals.items())
        if signals := {name: value for name, value in found if value is not None}:
            record["signals"] = signals
        return record
    return _with_null_state(record, document, paths.get("state", "state"))


def _with_null_state(record: dict[str, object], document: object, path: str) -> dict[str, object]:
    if record.keys() <= _SAYS_NOTHING and reading_at(document, path) is not None:
        record["state"] = ""
    return record


def reading_at(document: object, dotted_path: str) -> object:
    """Like `field_at`, but return "null" for a key that has no value: its last value no longer holds."""
    if (value := field_at(document, dotted_path)) is not None:
        return "null" if value == "" else value
    outer, _, key = dotted_path.rpartition(".")
    holders = ((document, dotted_path), (field_at(document, outer), key))
    return "null" if any(isinstance(holder, Mapping) and name in holder for holder, name in holders) else None


def items_within(document: object, path: str, own: Collection[str] = ()) -> Iterator[object]:
    """Yield the items at a path such as `a.*.b`: those of the list `b` in each item of the list `a`.

    Each item also gets the keys of the item around it, except those in `own`. An item that is a list gets the
    keys 0, 1 and so on.
    """
    outer, star, rest = path.partition("*")
    found = field_at(document, outer) if (outer := outer.strip(".")) else document
    for item in found if isinstance(found, list) else [] if found is None else [found]:
        if not star:
            yield {str(index): value for index, value in enumerate(item)} if isinstance(item, list) else item
            continue
        around = (
            {key: value for key, value in item.items() if key not in own} if isinstance(item, dict) else {}
        )
        if len(around) > _MOST_SHARED_KEYS:
            raise BadEvent(f"an item around the list has more than {_MOST_SHARED_KEYS} keys")
        for inner in items_within(item, rest, own):
            yield around | inner if isinstance(inner, dict) else inner


def counted_keys(profile: Profile) -> set[str]:
    """Return the keys that a list's items must not inherit, because they would count once for each item."""
    paths = (profile.fields.get(name, name) for name in ("cycles", "rejects", "measurements"))
    own_id = [profile.fields["id"]] if "id" in profile.fields else ["id"] * (not profile.is_foreign)
    return {*paths, *own_id, *profile.measurements.values()}
