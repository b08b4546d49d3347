"""Reads JSON and JSON Lines as a table. Each object is a row, and each key is a column.

`JsonTable` makes three decisions from the start of the file. It then streams the file, as often as needed,
and never holds more than one record in memory.

1. Where the records are. They may be one on each line, the items of a list that is the whole file, or the
   items of the first list whose objects have a time. Similar lists beside that one, as in
   `{"M1": [...], "M2": [...]}`, are read too, and their keys become a column.
2. Whether each record holds its own list of events. If so, each of those events is a row, and it also gets
   the keys of the record around it. A `list_at` with a `*` in the profile replaces this decision.
3. Which columns there are. They are the keys and nested paths of the first 1,000 rows, the paths that the
   profile names, and the event's optional fields, which may first appear later.

For example, `{"machines": [{"name": "A", "log": [{"time": "...", "info": {"state": "UDT"}}]}]}` has its
records in `machines` and its events in `log`. It gives one row, with the columns `name`, `time` and
`info.state`.
"""

import json
import re
from array import array
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import IO

from e10agent.config.files import OFF
from e10agent.config.profile import Profile
from e10agent.errors import BadEvent
from e10agent.files.columns import hints
from e10agent.files.columns.headers import header_key, holds_a_time, match_columns
from e10agent.files.columns.tables import Row, Table
from e10agent.files.context import ReadContext
from e10agent.files.formats.json_values import BLOCK, NextList, json_lines, json_values, parse_line
from e10agent.files.input_file import Input
from e10agent.mapping.drafts.state_words import PLANNED, UNPLANNED
from e10agent.mapping.keywords import Words
from e10agent.mapping.records import counted_keys, field_at, items_within, reading_at

_SAMPLED_RECORDS = 1000
_DEEPEST, _MOST_PATHS = 4, 200
_START = re.compile(r'\s*+((?:```|//|#)[^\n]*+\s*+)*+(\[\s*[\]{]|\{\s*["}])')
_CONTENTS = Words(
    "data record* row* item* result* value* event* entries log logs history list stops stoppages tickets "
    "orders shift* states machines tools assets equipment"
)
_DATE_KEY = re.compile(r"(19|20)\d\d([-/.]|$)")
_FIRST_LIST = re.compile(r'"((?:[^"\\]|\\.){0,200})"\s*:\s*\[\s*(?=\{)')
# A later record may have these fields even if none of the sampled records has them.
_LATE_FIELDS = (
    *("module", "state", "substate", "reason", "cause", "starting_production"),
    *("cycles", "cycle_count", "rejects", "reject_count", "measurements", "id", "end"),
)


def _may_name_a_tool(key: str) -> bool:
    """Keys such as `events`, `planned` and `2026-03` do not name a tool."""
    is_kind = _CONTENTS.occur_in(key) or PLANNED.occur_in(key) or UNPLANNED.occur_in(key)
    return not (is_kind or hints.speaks_of_stops(key) or _DATE_KEY.match(key))


def looks_like_json(head: str) -> bool:
    return bool(_START.match(head))


def _nested_paths(record: dict[str, object], depth: int = 0) -> Iterator[str]:
    """Yield the path of each value inside the record's objects, such as `info.state`."""
    for key, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST and header_key(key) != "measurements":
            yield from (f"{key}.{path}" for path in _nested_paths(value, depth + 1))
        elif depth and not isinstance(value, dict | list):
            yield key


def _has_time(record: dict[str, object]) -> bool:
    return holds_a_time([*record.values(), *(field_at(record, path) for path in _nested_paths(record))])


def _list_of_events(records: list[dict[str, object]], profile: Profile) -> str | None:
    """Return the key under which each record has its own list of events, if there is such a key."""
    named_time = profile.fields.get("time", "time")
    for record in records[:20]:
        if field_at(record, named_time) is not None or match_columns(list(record), profile).has("time"):
            return None
        for key, value in record.items():
            if isinstance(value, list) and value and isinstance(value[0], dict) and _has_time(value[0]):
                return key
    return None


def _with_parents(records: Iterator[tuple[int, object]], key: str) -> Iterator[tuple[int, object]]:
    for number, record in records:
        if isinstance(record, dict) and isinstance(children := record.pop(key, None) or [], list):
            yield from ((number, record | one if isinstance(one, dict) else one) for one in children)
        else:
            yield number, BadEvent(f"{key!r} is not a list") if isinstance(record, dict) else record


def _within(records: Iterator[tuple[int, object]], profile: Profile) -> Iterator[tuple[int, object]]:
    """Yield the items at a `list_at` that has a `*`. A leading `*` stands for the file's own records."""
    path, own = (profile.list_at or "").removeprefix("*."), counted_keys(profile)
    for number, record in records:
        try:
            items = list(items_within([record], f"*.{path}", own)) if isinstance(record, dict) else [record]
        except BadEvent as error:
            items = [error]
        yield from ((number, item) for item in items)


class JsonTable(Table):
    def __init__(self, source: Input, head: str, context: ReadContext) -> None:
        self.name = source.name
        self._source = source
        self._lines = array("L")
        self._nesting = context.profile if "*" in (context.profile.list_at or "") else None
        self._list_key: str | None = None
        self._list_start = self._find_list(head, context)
        first, second = [*(line.strip(", \t") for line in head.split("\n", 50) if "{" in line), "", ""][:2]
        whole_lines = any(
            line.startswith("{") and isinstance(parse_line(line), dict) for line in (first, second)
        )
        self._by_line = self._list_start is None and whole_lines

        profile = context.profile
        # If several lists are read, this column gets the key of each record's list.
        self._key_column: str | None = None
        if self._list_key is not None:
            self._choose_lists(self._list_key, context)
        self._children: str | None = None
        outer = self._sample()
        self._children = None if self._nesting else _list_of_events(outer, profile)
        if self._children:
            self.outer_titles = frozenset(outer[0])
        sample = self._sample()
        keys = {header_key(key): key for record in sample for key in record}
        nested = dict.fromkeys(path for record in sample for path in _nested_paths(record))
        parents = {path.partition(".")[0] for path in nested}
        header = {plain: key for plain, key in keys.items() if key not in parents}
        pairing = (profile.pairs.field, *profile.pairs.key) if profile.pairs else ()
        named = dict.fromkeys((*profile.fields.values(), *profile.measurements.values(), *pairing))
        named |= dict.fromkeys(profile.signal_columns)
        paths = [path for path in named if header_key(path) not in header and path.lower() not in OFF]
        # The tool and the time must be in the sampled records. Other fields may be rare.
        needed = {profile.fields.get(name) for name in ("tool", "time")}
        paths = [
            p for p in paths if p not in needed or any(field_at(record, p) is not None for record in sample)
        ]
        paths += islice((path for path in nested if path not in paths), _MOST_PATHS)
        self.columns = match_columns([*header.values(), *paths], profile)
        self._paths = [(len(header) + index, path) for index, path in enumerate(paths)]
        self.columns.unseen = {
            name
            for name in _LATE_FIELDS
            if name not in self.columns.fields
            and name not in self.columns.off
            and header_key(name) not in keys
        }
        for name in self.columns.unseen:
            self.columns.fields[name] = len(self.columns.header)
            self.columns.header.append(name)

    def settled(self) -> None:
        """Stop looking up the nested paths that no field uses."""
        self._paths = [(slot, path) for slot, path in self._paths if slot in self.columns.taken]

    def rows(self) -> Iterator[Row]:
        by_key = {header_key(name): index for index, name in enumerate(self.columns.header)}
        width = len(self.columns.header)
        slots: dict[str, int | None] = {}
        signals = [(slot, self.columns.header[slot]) for slot in self.columns.signals.values()]
        for number, record in self._events():
            if not isinstance(record, dict):
                yield number, record if isinstance(record, BadEvent) else BadEvent("not a JSON object")
                continue
            cells: list[object] = [""] * width
            for key, value in record.items():
                if key not in slots:
                    slots[key] = by_key.get(header_key(key))
                if value is not None and (slot := slots[key]) is not None:
                    cells[slot] = value
            for slot, path in self._paths:
                if (value := field_at(record, path)) is not None:
                    cells[slot] = value
            for slot, path in signals:
                if cells[slot] == "":
                    cells[slot] = reading_at(record, path) or ""
            yield number, cells

    def place(self, number: int) -> str:
        return (
            super().place(number)
            if self._by_line
            else f"{self.name}:{self._lines[number - 1]}: record {number}"
        )

    def share_read(self) -> float:
        return self._source.share_read()

    def _sample(self) -> list[dict[str, object]]:
        return [record for _, record in islice(self._events(), _SAMPLED_RECORDS) if isinstance(record, dict)]

    def _events(self) -> Iterator[tuple[int, object]]:
        if self._nesting:
            return _within(self._records(), self._nesting)
        return self._records() if self._children is None else _with_parents(self._records(), self._children)

    def _find_list(self, head: str, context: ReadContext) -> int | None:
        """Return the position behind the `[` of the list of records, or None if they are in no list."""
        start = _START.match(head)
        assert start
        if start[2].startswith("["):
            return start.start(2) + 1
        first_line, _, rest = head[start.start(2) :].partition("\n")
        if self._nesting or (isinstance(parse_line(first_line), dict) and "{" in rest):
            return None
        for inner in islice(_FIRST_LIST.finditer(head), 20):
            with suppress(ValueError, RecursionError):
                record, _ = json.JSONDecoder().raw_decode(head, inner.end())
                path = context.profile.fields.get("time", "")
                if (
                    match_columns(list(record), context.profile).has("time")
                    or field_at(record, path) is not None
                    or (not path and _has_time(record))
                    or _list_of_events([record], context.profile)
                ):
                    self._list_key = json.loads(f'"{inner[1]}"')
                    return inner.end()
        return None

    def _choose_lists(self, key: str, context: ReadContext) -> None:
        """Decide whether to read only the list under `key`, or also the similar lists beside it."""
        if _may_name_a_tool(key) and self._may_have_more_lists():
            with self._source.text() as text:
                records = self._records_of_similar_lists(text)
                _, _, first = next(records)
                other = next((name for _, name, _ in records if name != key), None)
            if other is not None and _may_name_a_tool(other) and isinstance(first, dict):
                has_tool = match_columns(list(first), context.profile).has("tool") or any(
                    hints.MACHINE.are_all_of(hints.IDENTIFIER.removed_from(title)) for title in first
                )
                self._key_column = "list" if has_tool else "tool"
                context.note(
                    f"{self.name}: took the records in the lists {key!r}, {other!r} and any like them"
                    + ("" if has_tool else "; a list's key names its tool")
                )
                return
        context.note(f"{self.name}: took the records in the list {key!r}, and nothing outside it")

    def _may_have_more_lists(self) -> bool:
        """Look for another `[`. That is much faster than parsing the one long list that most files have."""
        with self._source.text() as text:
            text.read(self._list_start or 0)
            return any("[" in block for block in iter(lambda: text.read(BLOCK), ""))

    def _records_of_similar_lists(self, text: IO[str]) -> Iterator[tuple[int, str, object]]:
        """Yield each line number, list key and record. Similar lists have mostly the same keys in records."""
        key, names, is_similar = self._list_key or "", set[str](), None
        for line, record in json_values(text, self.name, self._list_start, all_lists=True):
            if isinstance(record, NextList):
                key, is_similar = record.key, None
                continue
            if is_similar is None:
                own = set(record) if isinstance(record, dict) else set()
                names = names or own
                is_similar = 2 * len(own & names) > min(len(own), len(names))
            if is_similar:
                yield line, key, record

    def _keyed(self, text: IO[str], column: str) -> Iterator[tuple[int, object]]:
        for line, key, record in self._records_of_similar_lists(text):
            yield line, {column: key} | record if isinstance(record, dict) else record

    def _records(self) -> Iterator[tuple[int, object]]:
        if self._by_line:
            yield from json_lines(self._source)
            return
        with self._source.text() as text:
            if self._key_column:
                records = self._keyed(text, self._key_column)
            else:
                records = json_values(text, self.name, self._list_start)
            for number, (line, record) in enumerate(records, 1):
                if number > len(self._lines):
                    self._lines.append(line)
                yield number, record
