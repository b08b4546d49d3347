"""Finds the SECS messages in a host's log, a line at a time."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from e10agent.errors import BadEvent
from e10agent.protocols.secs.items import Item, decode
from e10agent.protocols.secs.message import (
    CUT_SHORT,
    KEPT_CHARACTERS,
    MAX_MESSAGE_CHARACTERS,
    TOO_LONG,
    Message,
    Notation,
    Stamp,
)
from e10agent.protocols.sml import hex_dumps
from e10agent.protocols.sml.headers import (
    END_OF_MESSAGE,
    HEADER,
    Naming,
    naming_in,
    system_in,
    words_in,
)
from e10agent.protocols.sml.items import BARE_LIST, ITEM_START, ItemBuilder
from e10agent.protocols.sml.smn import SmnReader, stamp_in
from e10agent.protocols.sml.times import LogTimes

_LONE_CLOSE = re.compile(r"(?:^|\s)(>[\s>.]*)$")
COLOUR = re.compile(r"\x1b\[[\d;]{0,20}m")
_LONGEST_PREFIX = 2000
# A header and its length, which may be on the line before their body.
_CARRIED_BYTES = 14
# Fewer bytes than this, among words, may be any numbers.
_SHORTEST_RUN = 4


@dataclass
class _Lead:
    """What the lines before a body say of it."""

    line: int
    stamp: Stamp | None = None
    wording: str = ""


@dataclass
class _Draft:
    line: int
    naming: Naming
    lead: _Lead
    system: str
    text: str = ""
    size: int = 0
    body: ItemBuilder | None = None
    dump: hex_dumps.Body | None = None

    def finish(self, item: Item = None, problem: str | None = None) -> Message:
        stream, function = self.naming.kind
        # Some logs put a reply under its primary's name. No primary that is read is a lone code, but S6F23.
        if type(item) is int and function % 2 and not self.naming.wants_reply and function != 23:
            function += 1
        notation = Notation.HEXADECIMAL if self.dump and not self.body else Notation.SML
        return Message(
            kind=(stream, function),
            item=item,
            system=self.system,
            problem=problem,
            line=self.line,
            stamp=self.lead.stamp,
            text=self.text,
            notation=notation,
            wording=self.lead.wording,
        )

    def keep(self, line: str) -> None:
        if len(self.text) < KEPT_CHARACTERS:
            self.text += line[:KEPT_CHARACTERS] + "\n"


class SmlReader:
    """Only messages of the `wanted` kinds are parsed. Lines that belong to no message are passed over."""

    def __init__(self, times: LogTimes, wanted: Collection[tuple[int, int]], encoding: str = "utf-8") -> None:
        self._times, self._wanted, self._encoding = times, wanted, encoding
        self._xml, self._headers = SmnReader(times, wanted), hex_dumps.Headers(wanted)
        # For the next message: the last line with a time, the system bytes, and the end of a dump's line.
        self._lead: _Lead | None = None
        self._system = ""
        self._carried: tuple[int, bytes] | None = None
        self._draft: _Draft | None = None
        # Since the last message with an item: how often a wanted kind was named.
        self.named_in_vain = 0
        self.has_read_an_item = False
        # The time on the line that was fed last, whatever that line is about.
        self.stamp: Stamp | None = None

    @property
    def lines_in_use(self) -> set[int]:
        """Past lines that still matter. A new reader that starts at the first of them loses nothing."""
        draft = self._draft
        lines = [draft.lead.line, draft.line] if draft else []
        others = (self._lead and self._lead.line, self._carried and self._carried[0], self._xml.first_line)
        return {*lines, *(line for line in others if isinstance(line, int))}

    @property
    def waits_for_its_end(self) -> bool:
        """Whether a message may be whole, and only the next line would show that."""
        return bool(self._draft and self._draft.body and self._draft.body.ends_by_indentation)

    def feed(self, number: int, line: str) -> list[Message]:
        if "\x1b" in line:
            line = COLOUR.sub("", line)
        self.stamp = None
        if self._xml.takes(line):
            self.stamp = stamp_in(line)
            self._lead = self._carried = None
            found = self._finish_draft() + self._xml.feed(number, line)
        else:
            found = self._feed(number, line.rstrip("\r\n"))
        if found and any(message.item is not None for message in found):
            self.named_in_vain, self.has_read_an_item = 0, True
        return found

    def finish(self) -> list[Message]:
        """At the end of the input."""
        return self._finish_draft() + self._xml.finish()

    def _feed(self, number: int, line: str) -> list[Message]:
        draft, found = self._draft, list[Message]()
        content, prefix = line.lstrip(), _prefix_of(line)
        if content.startswith(("<", ">")) and draft and draft.body and not HEADER.search(prefix):
            return self._extend(draft, line, 0)
        naming = naming_in(prefix, in_comments_too=not draft)
        stamp = self.stamp = self._times.find(prefix, naming.position if naming else None)
        if draft and draft.body:
            is_new = (
                stamp if draft.body.is_inside_text else naming and not content.startswith(("*", "//", "#"))
            )
            if not is_new:
                return self._continue(draft, line, prefix, stamp, number)
            found = self._finish_draft()
        if stamp:
            self._lead = _Lead(number, stamp, words_in(prefix))
        self._system = system_in(prefix) or self._system
        if naming:
            found += self._begin(number, naming)
        draft = self._draft
        if len(prefix) < len(line) and (ITEM_START.match(line, len(prefix)) or BARE_LIST.match(content)):
            self._carried = None
            if draft:
                self._complete_lead(draft, number)
                draft.body = ItemBuilder()
                found += self._extend(draft, line, len(prefix))
        elif draft and END_OF_MESSAGE.search(prefix) and not draft.dump:
            self._draft = None
            found.append(draft.finish())
        else:
            if draft and naming:
                draft.text = line[:KEPT_CHARACTERS] + "\n"
            found += self._read_dump(number, line[len(stamp.text) :] if stamp else line)
        return found

    def _finish_draft(self) -> list[Message]:
        draft, self._draft = self._draft, None
        if draft and draft.body and draft.body.ends_by_indentation:
            return [draft.finish(draft.body.close())]
        if draft and (draft.body or draft.dump):
            return [draft.finish(problem=CUT_SHORT)]
        return [draft.finish()] if draft and draft.naming.is_certain else []

    def _begin(self, number: int, naming: Naming) -> list[Message]:
        lead, system, draft = self._lead or _Lead(number), self._system, self._draft
        self._lead, self._system, self._carried = None, "", None
        if (
            draft
            and draft.naming.kind == naming.kind
            and not (lead.stamp and naming.is_certain and draft.naming.is_certain)
        ):
            # Many logs name a message twice: in a line about it, and in its SML.
            lead, system, self._draft = lead if lead.stamp else draft.lead, system or draft.system, None
        found = self._finish_draft()
        if naming.kind in self._wanted:
            self.named_in_vain += naming.kind[0] in (5, 6)
            self._draft = _Draft(number, naming, lead, system)
        return found

    def _complete_lead(self, draft: _Draft, number: int) -> None:
        """What stands between a message's name and its body is its own."""
        draft.system, self._system = self._system or draft.system, ""
        lead = self._lead
        if lead and (not draft.lead.stamp or draft.lead.line < draft.line < lead.line < number):
            draft.lead, self._lead = _Lead(min(draft.lead.line, draft.line), lead.stamp, lead.wording), None

    def _continue(
        self, draft: _Draft, line: str, prefix: str, stamp: Stamp | None, number: int
    ) -> list[Message]:
        """A body line that starts with a time has the logger's prefix, or is another thread's."""
        if not stamp:
            return self._extend(draft, line, 0)
        if len(prefix) < len(line):
            return self._extend(draft, line, len(prefix))
        if close := _LONE_CLOSE.search(line[-200:]):
            return self._extend(draft, close[1], 0)
        self._lead = _Lead(number, stamp, words_in(prefix))
        return []

    def _extend(self, draft: _Draft, line: str, start: int) -> list[Message]:
        assert draft.body
        draft.size += len(line)
        draft.keep(line)
        try:
            if draft.size > MAX_MESSAGE_CHARACTERS:
                raise BadEvent(TOO_LONG)
            draft.body.feed(line, start)
        except BadEvent as error:
            self._draft = None
            return [draft.finish(problem=str(error))]
        if not draft.body.is_done:
            return []
        self._draft = None
        return [draft.finish(draft.body.item)]

    def _read_dump(self, number: int, text: str) -> list[Message]:
        data, draft, found = hex_dumps.bytes_in(text), self._draft, list[Message]()
        if len(data) < _SHORTEST_RUN and not (data and draft and draft.dump and hex_dumps.is_a_row(text)):
            return []
        if draft and draft.dump and self._headers.opens(data):
            found = self._finish_draft()
        while data:
            if not (self._draft and self._draft.dump):
                data = self._open_dump(number, data, found)
            if (draft := self._draft) and draft.dump:
                data = self._extend_dump(draft, data, found)
        return found

    def _open_dump(self, number: int, new: bytes, found: list[Message]) -> bytes:
        """Gives the bytes of the body that begins in `new`, if one does."""
        first_line, carried = self._carried or (number, b"")
        data, self._carried = carried + new, None
        if header := self._headers.before_body(data):
            # A line that mentioned the last message of this kind must not lend this one its time.
            if self._lead or not (self._draft and self._draft.naming.kind == header.kind):
                found += self._begin(first_line, Naming(header.kind))
            self._system, new = header.system, data[header.end :]
        elif not (self._draft and hex_dumps.begins_a_body(new)):
            if alone := self._headers.alone(new):
                self._system = alone.system
            self._carried = (number if len(new) >= _CARRIED_BYTES else first_line, data[-_CARRIED_BYTES:])
            return b""
        draft = self._draft
        assert draft
        self._complete_lead(draft, number)
        draft.dump = hex_dumps.Body()
        if header and not header.is_one_block:
            self._draft = None
            found.append(draft.finish(problem="a dump of several SECS-I blocks is not read"))
            return b""
        return new

    def _extend_dump(self, draft: _Draft, data: bytes, found: list[Message]) -> bytes:
        """Gives the bytes after the body."""
        assert draft.dump
        draft.keep(data[:KEPT_CHARACTERS].hex(" "))
        try:
            if not (whole := draft.dump.feed(data)):
                return b""
            message, rest = draft.finish(decode(whole[0], self._encoding)), whole[1]
        except BadEvent as error:
            message, rest = draft.finish(problem=str(error)), b""
        self._draft = None
        if len(rest) > _CARRIED_BYTES:
            # The frames of one dump came together.
            self._lead = draft.lead
        found.append(message)
        return rest


def _prefix_of(line: str) -> str:
    """What comes before the line's first item."""
    content = line.lstrip()
    if BARE_LIST.match(content):
        return line[: len(line) - len(content)]
    item = ITEM_START.search(line, 0, _LONGEST_PREFIX)
    return line[: item.start() if item else _LONGEST_PREFIX]
