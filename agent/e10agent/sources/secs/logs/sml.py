"""Finds the SECS messages in a host's log, a line at a time."""

import re
from collections.abc import Container
from dataclasses import dataclass
from typing import NamedTuple

from e10agent.errors import BadEvent
from e10agent.sources.secs.items import Item
from e10agent.sources.secs.logs.sml_items import BARE_LIST, ITEM_START, ItemBuilder
from e10agent.sources.secs.logs.sml_times import LogTimes

MAX_MESSAGE_CHARACTERS = 32 * 2**20
HEADER = re.compile(r"(?<![A-Za-z0-9])[Ss](\d{1,3})\s?[Ff](\d{1,3})(?!\d)")
# A header that is surely one, and not a line that only mentions a message.
_CERTAIN_HEADER = re.compile(r"""^\W*S\d+F\d+\W*$|S\d+F\d+['"]?\s*W\b""", re.IGNORECASE)
_END_OF_MESSAGE = re.compile(r"""^\s*\.\s*$|S\d+F\d+['"]?\s*W?\s*\.\s*$""", re.IGNORECASE)
_COMMENT = re.compile(r"/\*.{0,500}?\*/")
_LONE_CLOSE = re.compile(r"(?:^|\s)(>[\s>.]*)$")
_LONGEST_PREFIX = 2000
_KEPT_CHARACTERS = 4000


class Message(NamedTuple):
    line: int
    kind: tuple[int, int]
    stamp: re.Match[str] | None
    item: Item
    # Why it can't be read.
    problem: str | None
    # Its start, for the quarantine.
    text: str


@dataclass
class _Draft:
    line: int
    # The line of its time, which may come before its own.
    first_line: int
    kind: tuple[int, int]
    stamp: re.Match[str] | None
    is_certain: bool
    text: str = ""
    size: int = 0
    body: ItemBuilder | None = None

    def finish(self, problem: str | None = None) -> Message:
        item = self.body.item if self.body and not problem else None
        return Message(self.line, self.kind, self.stamp, item, problem, self.text)


class SmlReader:
    """Only messages of the `wanted` kinds are parsed. Lines that belong to no message are passed over."""

    def __init__(self, times: LogTimes, wanted: Container[tuple[int, int]]) -> None:
        self._times = times
        self._wanted = wanted
        self._stamp: tuple[int, re.Match[str]] | None = None
        self._draft: _Draft | None = None
        # Since the last message with an item: how often a wanted kind was named.
        self.named_in_vain = 0
        self.has_read_an_item = False

    @property
    def lines_in_use(self) -> set[int]:
        """Past lines that still matter. A new reader that starts at the first of them loses nothing."""
        lines = {self._draft.first_line, self._draft.line} if self._draft else set()
        return lines | {self._stamp[0]} if self._stamp else lines

    def feed(self, number: int, line: str) -> list[Message]:
        line = line.rstrip("\r\n")
        draft, found = self._draft, list[Message]()
        content = line.lstrip()
        if content.startswith(("<", ">")) and draft and draft.body and not HEADER.search(_prefix_of(line)):
            return self._extend(draft, line, 0)
        prefix = _prefix_of(line)
        stamp = self._times.find(line, len(prefix))
        header = HEADER.search(_COMMENT.sub("", prefix)) or (None if draft else HEADER.search(prefix))
        if draft and draft.body:
            is_new = (
                stamp if draft.body.is_inside_text else header and not content.startswith(("*", "//", "#"))
            )
            if not is_new:
                return self._continue(draft, line, prefix, stamp, number)
            found = self.finish()
        if stamp:
            self._stamp = (number, stamp)
        if header:
            found += self._begin(number, (int(header[1]), int(header[2])), prefix)
        if draft := self._draft:
            if len(prefix) < len(line) and (ITEM_START.match(line, len(prefix)) or BARE_LIST.match(content)):
                draft.body = ItemBuilder()
                found += self._extend(draft, line, len(prefix))
            elif _END_OF_MESSAGE.search(prefix):
                self._draft = None
                found.append(draft.finish())
            elif header:
                draft.text = line[:_KEPT_CHARACTERS] + "\n"
        return found

    def finish(self) -> list[Message]:
        """At the end of the input, or of a message."""
        draft, self._draft = self._draft, None
        if draft and draft.body:
            return [draft.finish("the message is cut short")]
        return [draft.finish()] if draft and draft.is_certain else []

    def _begin(self, number: int, kind: tuple[int, int], prefix: str) -> list[Message]:
        first_line, stamp = self._stamp or (number, None)
        self._stamp, draft = None, self._draft
        if (
            draft
            and draft.kind == kind
            and not (stamp and _CERTAIN_HEADER.search(prefix) and draft.is_certain)
        ):
            # Many logs name a message twice: in a line about it, and in its SML.
            first_line, stamp = (first_line, stamp) if stamp else (draft.first_line, draft.stamp)
            self._draft = None
        found = self.finish()
        if kind in self._wanted:
            self.named_in_vain += kind[0] in (5, 6)
            self._draft = _Draft(number, first_line, kind, stamp, bool(_CERTAIN_HEADER.search(prefix)))
        return found

    def _continue(
        self, draft: _Draft, line: str, prefix: str, stamp: re.Match[str] | None, number: int
    ) -> list[Message]:
        """A body line that starts with a time has the logger's prefix, or is another thread's."""
        if not stamp:
            return self._extend(draft, line, 0)
        if len(prefix) < len(line):
            return self._extend(draft, line, len(prefix))
        if close := _LONE_CLOSE.search(line[-200:]):
            return self._extend(draft, close[1], 0)
        self._stamp = (number, stamp)
        return []

    def _extend(self, draft: _Draft, line: str, start: int) -> list[Message]:
        assert draft.body
        draft.size += len(line)
        if len(draft.text) < _KEPT_CHARACTERS:
            draft.text += line[:_KEPT_CHARACTERS] + "\n"
        try:
            if draft.size > MAX_MESSAGE_CHARACTERS:
                raise BadEvent(f"the message is longer than {MAX_MESSAGE_CHARACTERS // 2**20} MiB")
            draft.body.feed(line[start:])
        except BadEvent as error:
            self._draft = None
            return [draft.finish(str(error))]
        if draft.body.is_done:
            self.named_in_vain, self.has_read_an_item = 0, True
            self._draft = None
            return [draft.finish()]
        return []


def _prefix_of(line: str) -> str:
    """What comes before the line's first item."""
    content = line.lstrip()
    if BARE_LIST.match(content):
        return line[: len(line) - len(content)]
    item = ITEM_START.search(line, 0, _LONGEST_PREFIX)
    return line[: item.start() if item else _LONGEST_PREFIX]
