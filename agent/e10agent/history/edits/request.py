"""A user's request for a correction, and the plan that results from it. Nothing is written here."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from itertools import chain
from typing import NamedTuple

from e10agent.config.hints import nearest
from e10agent.config.model import Config
from e10agent.e10.events import EntityKey, Event
from e10agent.errors import UserError
from e10agent.history.history import History
from e10agent.history.periods import asked, time_given
from e10agent.journal.compactions import Compactions, Summarised
from e10agent.journal.correction import FOREVER, Action, Correction
from e10agent.journal.exported_corrections import targets_of
from e10agent.journal.reading import Tail
from e10agent.mapping.mapper import MAX_REASON_LENGTH, name_of
from e10agent.text import text_of
from e10agent.times import format_time


class NoSuchTarget(UserError):
    """The correction is well formed, but fits nothing in the journal, or fits several things."""


class NothingThere(NoSuchTarget):
    """The entity has nothing to correct. A correction of several entities goes on with the others."""


class Plan(NamedTuple):
    # What the user is told now. Only the correction's `effect` is stored.
    message: str
    # None if the request would change nothing.
    correction: Correction | None = None
    rows: Sequence[Event] = ()

    @classmethod
    def of_rows(cls, action: Action, rows: Sequence[Event], effect: str, message: str) -> "Plan":
        return cls(message, Correction(action, targets_of(rows), effect), rows)

    def histories(self, config: Config, tail: Tail) -> Iterator[tuple[History, History]]:
        """Yield the history before and after the correction, for each tool that it changes."""
        later = tail.supposing(self.correction) if self.correction else tail
        for tool in sorted(tail.revisions.later_names(self.correction.tools if self.correction else ())):
            added = (event for event in self.rows if event.tool == tool)
            yield (
                History(config, tail.tool_events(tool)),
                History(config, chain(later.tool_events(tool), added)),
            )


class Request:
    def __init__(self, fields: Mapping[str, object], config: Config, tail: Tail, now: int) -> None:
        self.fields, self.config, self.tail, self.now = fields, config, tail, now
        self.compactions = Compactions(tail.connection, tail.revisions)
        self.is_of_several = False
        self.note = self.text("note")
        if not (self.flag("dry_run") or self.note):
            raise UserError("a correction needs a note; add --note (`note` in the API), and say why")
        if len(self.note) > MAX_REASON_LENGTH:
            raise UserError(f"the note is too long; it may have at most {MAX_REASON_LENGTH} characters")

    def narrowed(self, tool: str, module: str | None) -> "Request":
        """Return the request for one of the several entities that this request chooses."""
        request = self.with_fields(tool=tool, **({} if module is None else {"module": module}))
        request.is_of_several = True
        return request

    def with_fields(self, **fields: object) -> "Request":
        request = copy(self)
        request.fields = {**self.fields, **fields}
        return request

    def text(self, field: str) -> str:
        return text_of(self.fields.get(field), field)

    def name(self, field: str) -> str | None:
        return name_of(self.fields[field], field) if field in self.fields else None

    def flag(self, field: str) -> bool:
        value = self.fields.get(field, False)
        if not isinstance(value, bool):
            raise UserError(f"`{field}` must be true or false")
        return value

    def number(self, field: str) -> int:
        value = self.fields.get(field)
        if not isinstance(value, int) or isinstance(value, bool):
            raise UserError(f"`{field}` must be a whole number")
        return value

    def time(self, field: str, default: int) -> int:
        return (
            time_given(self.fields[field], field, self.config.calendar, self.now)
            if field in self.fields
            else default
        )

    def time_range(self) -> tuple[int, int]:
        first, last, _ = asked(
            self.config.calendar, self.now, *map(self.fields.get, ("period", "from", "to"))
        )
        start, end = -FOREVER if first is None else first, FOREVER if last is None else last
        if start >= end:
            raise UserError(
                f"`from` must be before `to`, and {self.when(start)} is not before {self.when(end)}"
            )
        return start, end

    def when(self, time: int) -> str:
        return format_time(time, self.config.timezone)

    def during(self, start: int, end: int) -> str:
        """Return words such as " from A to B", to follow a name in a sentence."""
        since = "" if start == -FOREVER else f" from {self.when(start)}"
        return since + ("" if end == FOREVER else f" {'to' if since else 'before'} {self.when(end)}")

    def check_entity(self, tool: str, module: str | None, modules: set[str]) -> None:
        if not modules:
            tools = [name for name in (*self.tail.tools(), *self.config.tools) if name != tool]
            hint = nearest(tool, tools, "" if tools else "the database has no tools at all")
            raise NoSuchTarget(f"there is no tool {tool!r}; {hint}")
        if module is not None and module not in modules:
            hint = nearest(module, sorted(modules - {""}), "" if modules - {""} else "it has none")
            lack = (
                f"has no module {module!r}" if module else "has events only for its modules, so give a module"
            )
            raise NoSuchTarget(f"{tool} {lack}; {hint}")

    def check_not_compacted(self, key: EntityKey, time: int) -> None:
        if time < (compacted_before := self.compactions.of(key)):
            raise Summarised(key, compacted_before)
