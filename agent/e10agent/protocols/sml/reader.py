"""Finds the SECS messages in a host's log, a line at a time.

Logs have no standard layout. A message's time, name and body may be on one line or on many, with the lines of
other threads between them. So the reader keeps what it has seen until a message can use it:

- `_time_line` is the last line with a time that no message has taken yet. `_system` is the last system bytes.
- `_open` is the message whose name has been seen and whose body is not complete. There is at most one.
- `_pending_bytes` is the end of a line of hexadecimal, which may be the header of a body on the next line.

These rules hold:

- A time belongs to at most one message. Only the frames of a single dump share one.
- A new name ends the open message. If its body is incomplete, it is returned with a `problem`. So damage
  costs one message, and never the next one.
- A name without a body is a message only if it is clearly a header. Many lines only mention a message.
- A new reader that starts at the first of `lines_in_use` finds the same messages. That is how a followed log
  resumes after a restart.

For example:

    08:00:00.250 Received systemBytes=17    sets `_time_line` and `_system`.
    S5F1 W                                  opens a message, which takes both.
    <L [3] <B 0x82> <U4 9>                  begins its body.
    08:00:00.251 another thread             is not part of the body, and becomes the next `_time_line`.
      <A "Leak"> >                          completes the body, so `feed` returns the message.

`SmnReader` takes the lines of XML, `ItemBuilder` the bodies in SML, and `hex_dumps` those in hexadecimal.
"""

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
    MessageName,
    message_name_in,
    system_in,
    words_in,
)
from e10agent.protocols.sml.items import BARE_LIST, ITEM_START, ItemBuilder
from e10agent.protocols.sml.smn import SmnReader, stamp_in
from e10agent.protocols.sml.times import LogTimes

_LONE_CLOSE = re.compile(r"(?:^|\s)(>[\s>.]*)$")
COLOUR = re.compile(r"\x1b\[[\d;]{0,20}m")
_LONGEST_PREFIX = 2000
# The size of a frame's length and header, which may be on the line before the body.
_FRAME_START_BYTES = 14
# Fewer bytes than this, among words, may be ordinary numbers and not a dump.
_SHORTEST_RUN = 4


@dataclass
class _TimeLine:
    """The line that gives a message its time, and the words on that line."""

    line: int
    stamp: Stamp | None = None
    wording: str = ""


@dataclass
class _OpenMessage:
    line: int
    name: MessageName
    time_line: _TimeLine
    system: str
    text: str = ""
    size: int = 0
    body: ItemBuilder | None = None
    dump: hex_dumps.Body | None = None

    def finish(self, item: Item = None, problem: str | None = None) -> Message:
        stream, function = self.name.kind
        # Some logs show a reply under its request's name. A body of one code is a reply, except in S6F23.
        if type(item) is int and function % 2 and not self.name.wants_reply and function != 23:
            function += 1
        notation = Notation.HEXADECIMAL if self.dump and not self.body else Notation.SML
        return Message(
            kind=(stream, function),
            item=item,
            system=self.system,
            problem=problem,
            line=self.line,
            stamp=self.time_line.stamp,
            text=self.text,
            notation=notation,
            wording=self.time_line.wording,
        )

    def keep(self, line: str) -> None:
        if len(self.text) < KEPT_CHARACTERS:
            self.text += line[:KEPT_CHARACTERS] + "\n"


class SmlReader:
    """Only messages of the `wanted` kinds are parsed. Lines that belong to no message are skipped."""

    def __init__(self, times: LogTimes, wanted: Collection[tuple[int, int]], encoding: str = "utf-8") -> None:
        self._times, self._wanted, self._encoding = times, wanted, encoding
        self._xml, self._headers = SmnReader(times, wanted), hex_dumps.Headers(wanted)
        self._time_line: _TimeLine | None = None
        self._system = ""
        self._pending_bytes: tuple[int, bytes] | None = None
        self._open: _OpenMessage | None = None
        # How often an event report or alarm was named since the last message that had a readable item.
        self.named_in_vain = 0
        self.has_read_an_item = False
        # The time on the line that was fed last, whatever that line is about.
        self.stamp: Stamp | None = None

    @property
    def lines_in_use(self) -> set[int]:
        """The numbers of the past lines that the reader still needs for a message."""
        message = self._open
        lines = [message.time_line.line, message.line] if message else []
        others = (
            self._time_line and self._time_line.line,
            self._pending_bytes and self._pending_bytes[0],
            self._xml.first_line,
        )
        return {*lines, *(line for line in others if isinstance(line, int))}

    @property
    def waits_for_its_end(self) -> bool:
        """Whether the open message may be complete, although only the next line would show that."""
        return bool(self._open and self._open.body and self._open.body.ends_by_indentation)

    def feed(self, number: int, line: str) -> list[Message]:
        if "\x1b" in line:
            line = COLOUR.sub("", line)
        self.stamp = None
        if self._xml.takes(line):
            self.stamp = stamp_in(line)
            self._time_line = self._pending_bytes = None
            found = self._finish_open() + self._xml.feed(number, line)
        else:
            found = self._feed(number, line.rstrip("\r\n"))
        if found and any(message.item is not None for message in found):
            self.named_in_vain, self.has_read_an_item = 0, True
        return found

    def finish(self) -> list[Message]:
        """Return the message that is still open at the end of the input, if any."""
        return self._finish_open() + self._xml.finish()

    def _feed(self, number: int, line: str) -> list[Message]:
        message, found = self._open, list[Message]()
        content, prefix = line.lstrip(), _prefix_of(line)
        if content.startswith(("<", ">")) and message and message.body and not HEADER.search(prefix):
            return self._extend(message, line, 0)
        name = message_name_in(prefix, in_comments_too=not message)
        stamp = self.stamp = self._times.find(prefix, name.position if name else None)
        if message and message.body:
            is_new = (
                stamp if message.body.is_inside_text else name and not content.startswith(("*", "//", "#"))
            )
            if not is_new:
                return self._continue(message, line, prefix, stamp, number)
            found = self._finish_open()
        if stamp:
            self._time_line = _TimeLine(number, stamp, words_in(prefix))
        self._system = system_in(prefix) or self._system
        if name:
            found += self._begin(number, name)
        message = self._open
        if len(prefix) < len(line) and (ITEM_START.match(line, len(prefix)) or BARE_LIST.match(content)):
            self._pending_bytes = None
            if message:
                self._take_time_line(message, number)
                message.body = ItemBuilder()
                found += self._extend(message, line, len(prefix))
        elif message and END_OF_MESSAGE.search(prefix) and not message.dump:
            self._open = None
            found.append(message.finish())
        else:
            if message and name:
                message.text = line[:KEPT_CHARACTERS] + "\n"
            found += self._read_dump(number, line[len(stamp.text) :] if stamp else line)
        return found

    def _finish_open(self) -> list[Message]:
        message, self._open = self._open, None
        if message and message.body and message.body.ends_by_indentation:
            return [message.finish(message.body.close())]
        if message and (message.body or message.dump):
            return [message.finish(problem=CUT_SHORT)]
        return [message.finish()] if message and message.name.is_certain else []

    def _begin(self, number: int, name: MessageName) -> list[Message]:
        time_line, system, message = self._time_line or _TimeLine(number), self._system, self._open
        self._time_line, self._system, self._pending_bytes = None, "", None
        if (
            message
            and message.name.kind == name.kind
            and not (time_line.stamp and name.is_certain and message.name.is_certain)
        ):
            # Many logs name a message twice: in a line about it, and in its SML.
            time_line, system, self._open = (
                time_line if time_line.stamp else message.time_line,
                system or message.system,
                None,
            )
        found = self._finish_open()
        if name.kind in self._wanted:
            self.named_in_vain += name.kind[0] in (5, 6)
            self._open = _OpenMessage(number, name, time_line, system)
        return found

    def _take_time_line(self, message: _OpenMessage, number: int) -> None:
        """Give the message any time and system bytes that stand between its name and its body."""
        message.system, self._system = self._system or message.system, ""
        time_line = self._time_line
        if time_line and (
            not message.time_line.stamp or message.time_line.line < message.line < time_line.line < number
        ):
            message.time_line, self._time_line = (
                _TimeLine(min(message.time_line.line, message.line), time_line.stamp, time_line.wording),
                None,
            )

    def _continue(
        self, message: _OpenMessage, line: str, prefix: str, stamp: Stamp | None, number: int
    ) -> list[Message]:
        """Read a line inside a body. If it has a time, it has a logger's prefix or is another thread's."""
        if not stamp:
            return self._extend(message, line, 0)
        if len(prefix) < len(line):
            return self._extend(message, line, len(prefix))
        if close := _LONE_CLOSE.search(line[-200:]):
            return self._extend(message, close[1], 0)
        self._time_line = _TimeLine(number, stamp, words_in(prefix))
        return []

    def _extend(self, message: _OpenMessage, line: str, start: int) -> list[Message]:
        assert message.body
        message.size += len(line)
        message.keep(line)
        try:
            if message.size > MAX_MESSAGE_CHARACTERS:
                raise BadEvent(TOO_LONG)
            message.body.feed(line, start)
        except BadEvent as error:
            self._open = None
            return [message.finish(problem=str(error))]
        if not message.body.is_done:
            return []
        self._open = None
        return [message.finish(message.body.item)]

    def _read_dump(self, number: int, text: str) -> list[Message]:
        data, message, found = hex_dumps.bytes_in(text), self._open, list[Message]()
        if len(data) < _SHORTEST_RUN and not (data and message and message.dump and hex_dumps.is_a_row(text)):
            return []
        if message and message.dump and self._headers.opens(data):
            found = self._finish_open()
        while data:
            if not (self._open and self._open.dump):
                data = self._open_dump(number, data, found)
            if (message := self._open) and message.dump:
                data = self._extend_dump(message, data, found)
        return found

    def _open_dump(self, number: int, new: bytes, found: list[Message]) -> bytes:
        """If a body begins in `new`, open its message and return the body's bytes."""
        first_line, pending = self._pending_bytes or (number, b"")
        data, self._pending_bytes = pending + new, None
        if header := self._headers.before_body(data):
            # This message must not take the time of a line that mentioned an earlier one of its kind.
            if self._time_line or not (self._open and self._open.name.kind == header.kind):
                found += self._begin(first_line, MessageName(header.kind))
            self._system, new = header.system, data[header.end :]
        elif not (self._open and hex_dumps.begins_a_body(new)):
            if alone := self._headers.alone(new):
                self._system = alone.system
            self._pending_bytes = (
                number if len(new) >= _FRAME_START_BYTES else first_line,
                data[-_FRAME_START_BYTES:],
            )
            return b""
        message = self._open
        assert message
        self._take_time_line(message, number)
        message.dump = hex_dumps.Body()
        if header and not header.is_one_block:
            self._open = None
            found.append(message.finish(problem="a dump of several SECS-I blocks is not read"))
            return b""
        return new

    def _extend_dump(self, message: _OpenMessage, data: bytes, found: list[Message]) -> bytes:
        """Add bytes to the open body. If that completes it, return the bytes that follow it."""
        assert message.dump
        message.keep(data[:KEPT_CHARACTERS].hex(" "))
        try:
            if not (whole := message.dump.feed(data)):
                return b""
            finished, rest = message.finish(decode(whole[0], self._encoding)), whole[1]
        except BadEvent as error:
            finished, rest = message.finish(problem=str(error)), b""
        self._open = None
        if len(rest) > _FRAME_START_BYTES:
            # The frames in one dump arrived together, so the next one has the same time.
            self._time_line = message.time_line
        found.append(finished)
        return rest


def _prefix_of(line: str) -> str:
    """Return the text before the line's first item."""
    content = line.lstrip()
    if BARE_LIST.match(content):
        return line[: len(line) - len(content)]
    item = ITEM_START.search(line, 0, _LONGEST_PREFIX)
    return line[: item.start() if item else _LONGEST_PREFIX]
