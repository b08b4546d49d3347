"""Finds the messages in a log in SEMI E173's XML notation (SMN).

Each message is parsed by itself. So a log can be read from its middle and before its root is closed, and
damage costs only one message. The parser never sees a document type, so it can't be made to expand entities.
"""

import re
from collections.abc import Container
from datetime import datetime
from xml.parsers import expat

from e10agent.errors import BadEvent
from e10agent.protocols.secs.items import MAX_DEPTH, MAX_VALUES, TOO_DEEP, TOO_MANY, Item
from e10agent.protocols.secs.message import (
    CUT_SHORT,
    KEPT_CHARACTERS,
    MAX_MESSAGE_CHARACTERS,
    TOO_LONG,
    Message,
    Notation,
    Stamp,
)
from e10agent.protocols.sml.items import numbers
from e10agent.protocols.sml.times import LogTimes

_NAMESPACE = r"(?:[\w.-]{1,40}:)?"
MESSAGE_START = re.compile(rf"<{_NAMESPACE}SECSMessage(?=\s)")
_OWN_LINE = re.compile(rf"\s*<(?:!--|{_NAMESPACE}(?:SECSMessage|HSMSMessage|Comment|Description|Header))")
_MARK = re.compile(rf"<!--|-->|<!\[CDATA\[|\]\]>|{MESSAGE_START.pattern}|</{_NAMESPACE}SECSMessage\s*>")
_CLOSERS = {"<!--": "-->", "<![CDATA[": "]]>"}
_ATTRIBUTE = re.compile(r"""\s(s|f|time|txid)\s*=\s*["']([^"']*)""")
_TEXTS = frozenset(("ASC", "JIS", "MBC"))
# The SML format as which each element is read. In SMN, bytes are written in decimal.
_NUMBERS = {"BIN": "U1", "BOO": "BOOLEAN", "FP4": "F4", "FP8": "F8"} | {
    f"{sign}I{size}": f"I{size}" for sign in "SU" for size in "1248"
}


class SmnReader:
    def __init__(self, times: LogTimes, wanted: Container[tuple[int, int]]) -> None:
        self._times, self._wanted = times, wanted
        # The open message's first line, the time in front of it, and its text.
        self.first_line: int | None = None
        self._stamp: Stamp | None = None
        self._pieces: list[str] = []
        self._size = 0
        self._closer = ""

    def takes(self, line: str) -> bool:
        is_open = self.first_line is not None or bool(self._closer)
        return is_open or bool(
            _OWN_LINE.match(line) or ("SECSMessage" in line and MESSAGE_START.search(line))
        )

    def feed(self, number: int, line: str) -> list[Message]:
        found, taken = [], 0
        for mark in _MARK.finditer(line):
            if self._closer:
                self._closer = "" if mark[0] == self._closer else self._closer
            elif mark[0] in _CLOSERS:
                self._closer = _CLOSERS[mark[0]]
            elif mark[0] not in _CLOSERS.values():
                is_start = mark[0][1] != "/"
                end = mark.start() if is_start else mark.end()
                self._keep(line[taken:end])
                found += self.finish()
                if is_start:
                    self.first_line = number
                    self._stamp = None if taken else self._times.find(line[:end], None)
                taken = end
        self._keep(line[taken:])
        return found + self.finish() if self._size > MAX_MESSAGE_CHARACTERS else found

    def finish(self) -> list[Message]:
        line, text = self.first_line, "".join(self._pieces)
        self.first_line, self._pieces, self._size, self._closer = None, [], 0, ""
        tag = text[:KEPT_CHARACTERS].partition(">")[0]
        attributes = dict(_ATTRIBUTE.findall(tag))
        stream, function = (attributes.get(name, "").strip()[:4] for name in "sf")
        kind = (int(stream), int(function)) if stream.isdecimal() and function.isdecimal() else None
        if line is None or kind is None or kind not in self._wanted:
            return []
        item, problem = None, None
        try:
            item = None if tag.endswith("/") else _Builder().item_of(text)
        except BadEvent as error:
            problem = str(error)
        stamp = _stamp(attributes["time"]) if "time" in attributes else self._stamp
        message = Message(
            kind=kind,
            item=item,
            system=attributes.get("txid", ""),
            problem=problem,
            line=line,
            stamp=stamp,
            text=text[:KEPT_CHARACTERS],
            notation=Notation.XML,
        )
        return [message]

    def _keep(self, text: str) -> None:
        if self.first_line is not None:
            self._pieces.append(text)
            self._size += len(text)


def stamp_in(line: str) -> Stamp | None:
    """Return the time of the message whose tag is on this line, whatever its kind."""
    time = dict(_ATTRIBUTE.findall(line[:KEPT_CHARACTERS].partition(">")[0])).get("time")
    return _stamp(time) if time else None


def _stamp(text: str) -> Stamp:
    try:
        return Stamp(text, datetime.fromisoformat(text.strip()))
    except ValueError:
        return Stamp(text, None, f"the message's time {text[:60]!r} is not ISO 8601")


class _Builder:
    def __init__(self) -> None:
        self._root: list[Item] = []
        # The members of `SECSData` and of each open list in it.
        self._open: list[list[Item]] = []
        self._text: list[str] = []
        self._values_left = MAX_VALUES

    def item_of(self, element: str) -> Item:
        if len(element) > MAX_MESSAGE_CHARACTERS:
            raise BadEvent(TOO_LONG)
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        try:
            parser.Parse(element, True)
        except expat.ExpatError as error:
            is_cut = not element.rstrip("> \t\n").endswith("SECSMessage")
            raise BadEvent(CUT_SHORT if is_cut else f"bad XML: {expat.ErrorString(error.code)}") from None
        if len(self._root) > 1:
            raise BadEvent("`SECSData` holds more than one item")
        return self._root[0] if self._root else None

    def _start(self, tag: str, attributes: object) -> None:
        name = tag.rpartition(":")[2]
        self._text.clear()
        if name == "SECSData":
            self._open = [self._root]
        elif name == "LST" and self._open:
            if len(self._open) > MAX_DEPTH:
                raise BadEvent(TOO_DEEP)
            self._open.append([])

    def _end(self, tag: str) -> None:
        name = tag.rpartition(":")[2]
        if name == "SECSData":
            self._open = []
        if not self._open or name in ("Description", "Comment"):
            return
        item: Item
        if name == "LST":
            item = self._open.pop()
        elif name in _TEXTS:
            item = "".join(self._text)
        elif name in _NUMBERS:
            words = "".join(self._text).replace(",", " ").split(None, MAX_VALUES)
            self._values_left -= max(len(words) - 1, 0)
            item = numbers(_NUMBERS[name], words)
        else:
            raise BadEvent(f"<{name[:30]}> is not an item of SEMI E173")
        self._values_left -= 1
        if self._values_left < -1:
            raise BadEvent(TOO_MANY)
        self._open[-1].append(item)
