"""Reads MTConnect adapter lines (SHDR).

A line is `time|item|value|item|value`. For a condition, it is `time|item|level|code|severity|qualifier|text`.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import PurePath

from e10agent.e10.events import EntityKey, Event, Kind
from e10agent.e10.states import UDT
from e10agent.errors import BadEvent, UserError
from e10agent.files.context import PROGRESS_EVERY, ReadContext
from e10agent.files.input_file import Input
from e10agent.mapping.drafts.draft import Draft, unchecked
from e10agent.mapping.drafts.state_words import drafted_states
from e10agent.mapping.mapper import MAX_REASON_LENGTH, Mapper, name_of

_LINE = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+[^|]*\|[^|]+\|")
_LEVELS = ("normal", "warning", "fault", "unavailable")
_CONDITION_WIDTH = 6
_EVENT_FIELDS = {"state", "signals", "cycles", "cycle_count", "rejects", "reject_count", "measurements"}


def looks_like_adapter_lines(head: str) -> bool:
    lines = (line for line in head.split("\n", 200) if line.strip() and not line.startswith("*"))
    return bool(_LINE.match(next(lines, "")))


def draft_adapter_lines(sources: Sequence[Input], context: ReadContext) -> Draft:
    """Draft a profile from the values of the item that gives the execution state."""
    items: defaultdict[str, Counter[str]] = defaultdict(Counter)
    has_devices = False
    for source in sources:
        with source.text() as text:
            for parts in (line.strip().split("|")[1:] for line in text):
                for name, value in zip(parts[::2], parts[1::2], strict=False):
                    device, _, item = name.strip().rpartition(":")
                    if "exec" in item.lower() and value.strip():
                        items[item][value.strip()[:200]] += 1
                        has_devices |= bool(device)
    if not items:
        return Draft(
            questions=["No item has a name like `execution`. Under `fields`, name the item with the state."]
        )
    item = max(items, key=lambda name: items[name].total())
    profile: dict[str, object] = {
        "fields": {"state": item},
        "states": drafted_states(dict(items[item].most_common(100)), "line"),
    }
    if not has_devices:
        profile |= {"tool_name": context.tool or PurePath(sources[0].name).stem}
    profile |= unchecked(
        ["`states` were guessed from the names of the values, and no condition counts as a failure"]
    )
    question = "To count faults as failures, list their condition items under `fault_items`."
    return Draft(["The file has MTConnect adapter lines."], profile, questions=[question])


class AdapterReader:
    """The profile's `fields` and `measurements` name data items. In `device:item`, the device is the tool."""

    def __init__(self, source: Input, context: ReadContext) -> None:
        self._source, self._context = source, context
        profile = context.profile
        self._mapper = Mapper(context.config, profile)
        by_default = {} if profile.rules else {"state": "execution"}
        self._fields = {item.lower(): name for name, item in (by_default | profile.fields).items()}
        self._signals = {item.lower(): name for name, item in profile.signals.items()}
        self._measured = {item.lower(): name for name, item in profile.measurements.items()}
        self._faults: defaultdict[tuple[EntityKey, str], set[str]] = defaultdict(set)
        self._items: dict[str, None] = {}

    def events(self) -> Iterator[Event]:
        source, context = self._source, self._context
        with source.text() as text:
            for number, line in enumerate(text, 1):
                if not number % PROGRESS_EVERY:
                    context.progress(source.name, source.share_read())
                stamp, *parts = (part.strip() for part in line.split("|"))
                # Protocol commands, assets and the bodies of assets say nothing of the state.
                if parts and not stamp.startswith(("*", "<")) and not parts[0].startswith("@"):
                    try:
                        yield from self._read(stamp.partition("@")[0], parts)
                    except BadEvent as error:
                        context.problems.add(f"{source.name}:{number}", error)
        if context.profile.rules:
            return
        state_item = next((item for item, name in self._fields.items() if name == "state"), "")
        if state_item not in self._items:
            alike = [item for item in self._items if "exec" in item] or list(self._items)[:30]
            raise UserError(
                f"{source.name}: these MTConnect lines have no item {state_item!r}; name the one that gives "
                f"the state in a profile, `fields: {{state: ITEM}}`. Among them are: {', '.join(alike)}"
            )
        if "state" not in context.profile.fields:
            context.note(f"{source.name}: MTConnect adapter lines; took the item 'execution' as state")

    def _read(self, stamp: str, parts: list[str]) -> Iterator[Event]:
        if len(parts) == _CONDITION_WIDTH and parts[1].lower() in _LEVELS:
            device, item = self._split(parts[0])
            if any(fnmatchcase(item, pattern.lower()) for pattern in self._context.profile.fault_items):
                yield from self._condition(stamp, device, item, parts)
                return
        records: defaultdict[str, dict[str, object]] = defaultdict(dict)
        readings: defaultdict[str, dict[str, str]] = defaultdict(dict)
        signals: defaultdict[str, dict[str, str]] = defaultdict(dict)
        for name, value in zip(parts[::2], parts[1::2], strict=False):
            device, item = self._split(name)
            field = self._fields.get(item)
            if item in self._signals:
                signals[device][self._signals[item]] = value
                records[device]["signals"] = signals[device]
            if field != "state" and value.upper() in ("", "UNAVAILABLE"):
                continue
            if field:
                records[device][field] = value
            if item in self._measured:
                readings[device][self._measured[item]] = value
                records[device]["measurements"] = readings[device]
        for device, record in records.items():
            says_something = record.keys() & _EVENT_FIELDS
            tool = self._tool(device) if says_something else None
            if tool and (event := self._mapper.event(record, tool, self._time(stamp, tool))):
                yield event

    def _condition(self, stamp: str, device: str, item: str, parts: list[str]) -> Iterator[Event]:
        """An item can have several faults at once.

        A line with another level ends the fault that has its code. If it has no code, it ends all of them.
        """
        if not (tool := self._tool(device)):
            return
        _, level, code, _, _, text = parts
        event = Event(tool, "", self._time(stamp, tool), kind=Kind.RELEASE)
        active, key = self._faults[(tool, ""), item], f"{item}:{code}"
        if level.lower() == "fault":
            active.add(key)
            yield event._replace(kind=Kind.HOLD, key=key, state=UDT, reason=(text or key)[:MAX_REASON_LENGTH])
            return
        # With a code, the fault may have begun in an earlier file.
        for ended in [key] if code else sorted(active):
            active.discard(ended)
            yield event._replace(key=ended)

    def _time(self, stamp: str, tool: str) -> int:
        return self._context.dates.checked(self._mapper.time(stamp, tool))

    def _split(self, name: str) -> tuple[str, str]:
        device, _, item = name.rpartition(":")
        if len(self._items) < 10_000:
            self._items[item.lower()] = None
        return device, item.lower()

    def _tool(self, device: str) -> str | None:
        tool = name_of(device, "tool") or self._context.tool or self._context.profile.tool_name
        self._context.periods.file.names_tools &= bool(device)
        if tool is None:
            raise UserError(f"{self._source.name}: these MTConnect lines name no device; give --tool NAME")
        return tool if self._context.selects(tool) else None
