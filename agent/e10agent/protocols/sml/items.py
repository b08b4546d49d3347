"""Builds one SECS-II item from lines of SML, in the dialects that host software writes.

`ItemBuilder` keeps a stack of the lists that are open. Each finished item is added to the innermost list, and
the builder is done when the outermost item is finished. A list can end in three ways:

    <L [2] <U4 7> <A "x"> >    at its `>`. It must then have the size that it declared.
    L,2   or   <L [2]>         when it has that many members. They follow on the next lines.
    <L>                        at the next item that is not indented more than the list.

A text, an array of numbers or a comment may go on in the next line. The builder then keeps the unfinished
part. Limits on depth and on the number of values keep its memory small.
"""

import re

from e10agent.errors import BadEvent
from e10agent.protocols.secs.items import MAX_DEPTH, MAX_VALUES, TOO_DEEP, TOO_MANY, Item

_FORMATS = r"LIST|L|ASCII|A|JIS8|J8|J|BOOLEAN|BOOL|TF|BINARY|BIN|B|(?:UI?|I|UINT|INT)[1248]|F[48]"
# A size is written [3], [3/1], ,3 or :3.
_SIZE = r"\s*+\[\s*+(?P<size>\d{1,9}+)?[\d/. ]*+\]|\s*+[,:]\s*+(?P<count>\d{1,9})"
ITEM_START = re.compile(rf"<\s*+(?P<format>{_FORMATS})(?![\w=])(?:{_SIZE})?", re.IGNORECASE)
# The standard's own notation: a list with a count and no brackets.
BARE_LIST = re.compile(r"L\s*[,:\[]\s*(\d{1,9})\]?")
# Such a list's items may lack the brackets too.
_BARE_ITEM = re.compile(rf"\s*+(?:\d+\.\s*)?((?!L)(?:{_FORMATS})(?:{_SIZE}|\s|$).*)", re.IGNORECASE)
_MARK = re.compile(r"""[<>]|/\*|//|[*#;]|\bL\s*[,:\[]\s*\d|^\s*\.\s*$""")
_SPACE = re.compile(r"[\s,]*")
_CODE = re.compile(r"0x([0-9a-f]{1,2})\b[\s,]*", re.IGNORECASE)
_CLOSE = re.compile(r"\s*>")
# Some writers name an item behind its value: `<U4,1 100 [CEID]>`.
_LABEL = r"\[[^\[\]<>]{0,80}\]"
_LABELLED = re.compile(rf"(?:^|\s){_LABEL}\s*$")
_LABEL_AND_CLOSE = re.compile(rf"{_LABEL}\s*>")
# Writers do not escape quotes. So a quote closes the text only before the item's end or a character code.
_CLOSING_QUOTE = {
    quote: re.compile(rf"{quote}(?=\s*(?:>|$|{_LABEL}\s*>)|[\s,]+0[xX][0-9a-fA-F])") for quote in "\"'"
}
_FLAGS = {"t": True, "true": True, "f": False, "false": False}
_MAX_UNFINISHED_TEXT = 2**16


class _Unfinished(Exception):
    """The value goes on in the next line."""


class ItemBuilder:
    def __init__(self) -> None:
        self._root: list[Item] = []
        # Each open list, its declared size, and whether a `>` closes it.
        self._open: list[tuple[list[Item], int | None, bool]] = []
        self._values_left = MAX_VALUES
        self._unfinished_text = ""
        # The format and words of an array of numbers that is wrapped over lines.
        self._array: tuple[str, list[str]] | None = None
        self._in_comment = False
        # Whether lists close at once, as in `<L [3]>`, with their members indented below.
        self._is_indented = False
        # The column of each open list that is indented in this way and has no size.
        self._columns: list[int] = []

    @property
    def ends_by_indentation(self) -> bool:
        return bool(self._columns) and not (self._unfinished_text or self._array)

    def close(self) -> Item:
        """End the lists that are open only by their indentation, and return the item if it is complete."""
        self._outdent(0)
        return self.item if self.is_done else None

    @property
    def is_done(self) -> bool:
        return bool(self._root) and not self._open

    @property
    def is_inside_text(self) -> bool:
        return bool(self._unfinished_text)

    @property
    def item(self) -> Item:
        return self._root[0]

    def feed(self, line: str, position: int) -> None:
        """The line's items begin at `position`."""
        if self._unfinished_text:
            line, position, self._unfinished_text = f"{self._unfinished_text}\n{line[position:]}", 0, ""
        elif self._array:
            position = self._read_array(line, position)
        elif self._open and not self._open[-1][2] and (bare_item := _BARE_ITEM.match(line, position)):
            line, position = f"<{bare_item[1]}>", 0
        while not self.is_done:
            if self._in_comment:
                position = line.find("*/", position) + 2
                if position < 2:
                    return
                self._in_comment = False
            mark = _MARK.search(line, position)
            if mark is None or mark[0] in ("//", "*", "#", ";"):
                return
            position = mark.end()
            if mark[0] == "/*":
                self._in_comment = True
            elif mark[0] == ">":
                self._close_list()
            elif mark[0] == "<":
                self._outdent(mark.start())
                position = position if self.is_done else self._read_item(line, mark.start())
            elif bare := BARE_LIST.match(line, mark.start()):
                if not (self._open and self._open[-1][2]):
                    self._open_list(int(bare[1]), is_bracketed=False)
                position = bare.end()
            elif self._columns:
                self._outdent(0)
            else:
                raise BadEvent("the message ends inside a list")

    def _read_item(self, line: str, position: int) -> int:
        start = ITEM_START.match(line, position)
        if start is None:
            raise BadEvent(f"{line[position : position + 30]!r} is not an SML item")
        name, digits = start["format"].upper(), start["size"] or start["count"]
        size = int(digits) if digits else None
        if name[0] == "L":
            close = _CLOSE.match(line, start.end())
            if close and size != 0 and not self._open:
                self._is_indented = True
            if not (close and self._is_indented):
                self._open_list(size, is_bracketed=True)
                return start.end()
            if size is None and self._open and not self._columns:
                size = 0
            self._open_list(size, is_bracketed=False)
            self._columns += [position] * (size is None)
            return close.end()
        if name[0] not in "AJ":
            self._array = (name, [])
            return self._read_array(line, start.end())
        try:
            text, end = _read_text(line, start.end(), size)
        except _Unfinished:
            self._unfinished_text = line[position:]
            if len(self._unfinished_text) > _MAX_UNFINISHED_TEXT or self._unfinished_text.count("\n") > 200:
                raise BadEvent("a text is never closed") from None
            return len(line)
        self._add(text)
        return end

    def _read_array(self, line: str, position: int) -> int:
        assert self._array
        name, words = self._array
        end = line.find(">", position)
        text = line[position : end if end >= 0 else None]
        words += (
            (_LABELLED.sub("", text) if "[" in text else text).replace(",", " ").split(None, MAX_VALUES + 1)
        )
        if len(words) > max(self._values_left, 1):
            raise BadEvent(TOO_MANY)
        if end < 0:
            return len(line)
        self._array = None
        self._values_left -= len(words) if len(words) > 1 else 0
        self._add(numbers(name, words))
        return end + 1

    def _open_list(self, size: int | None, *, is_bracketed: bool) -> None:
        if len(self._open) >= MAX_DEPTH:
            raise BadEvent(TOO_DEEP)
        self._open.append(([], size, is_bracketed))
        if size == 0 and not is_bracketed:
            self._add(self._open.pop()[0])

    def _outdent(self, column: int) -> None:
        while self._columns and column <= self._columns[-1] and self._open[-1][1:] == (None, False):
            self._columns.pop()
            self._add(self._open.pop()[0])

    def _close_list(self) -> None:
        if not self._open or not self._open[-1][2]:
            raise BadEvent("a `>` closes no list")
        members, size, _ = self._open.pop()
        if size not in (None, len(members)):
            raise BadEvent(f"a list of {size} items holds {len(members)}")
        self._add(members)

    def _add(self, item: Item) -> None:
        self._values_left -= 1
        if self._values_left < -1:
            raise BadEvent(TOO_MANY)
        if not self._open:
            self._root.append(item)
            return
        members, size, is_bracketed = self._open[-1]
        members.append(item)
        if not is_bracketed and len(members) == size:
            self._add(self._open.pop()[0])


def _skip_space(line: str, position: int) -> int:
    space = _SPACE.match(line, position)
    return space.end() if space else position


def _read_text(line: str, position: int, size: int | None) -> tuple[str, int]:
    """Return the text, and the position after its `>`."""
    position = _skip_space(line, position)
    quote = line[position : position + 1]
    if size is not None and quote in _CLOSING_QUOTE:
        end = position + 1 + size
        if line[end : end + 1] == quote and (close := _CLOSE.match(line, end + 1)):
            exact = line[position + 1 : end]
            # If the size counts bytes and not characters, it could reach into the next item.
            if not ITEM_START.search(exact):
                return exact, close.end()
    pieces = []
    while (first := line[position : position + 1]) != ">":
        if first in _CLOSING_QUOTE and (closing := _CLOSING_QUOTE[first].search(line, position + 1)):
            pieces.append(line[position + 1 : closing.start()])
            position = _skip_space(line, closing.end())
        elif code := _CODE.match(line, position):
            pieces.append(chr(int(code[1], 16)))
            position = code.end()
        elif (pieces or size == 0) and (label := _LABEL_AND_CLOSE.match(line, position)):
            position = label.end() - 1
        elif first not in _CLOSING_QUOTE and (end := line.find(">", position)) >= 0:
            bare = line[position:end].strip()
            pieces.append(_LABELLED.sub("", bare).rstrip() if size is not None and len(bare) > size else bare)
            position = end
        else:
            raise _Unfinished
    return "".join(pieces), position + 1


def numbers(name: str, words: list[str]) -> Item:
    try:
        if name[0] == "F":
            values: list[int | float] = [float(word) for word in words]
        elif name.startswith(("BOOL", "TF")):
            values = [
                _FLAGS[word] if word in _FLAGS else bool(_integer(word)) for word in map(str.lower, words)
            ]
        elif name[0] == "B":
            data = bytes(_byte(word) for word in words)
            return data[0] if len(data) == 1 else data
        else:
            values = [_integer(word) for word in words]
    except ValueError:
        raise BadEvent(f"{' '.join(words[:20])[:60]!r} is not a valid value for an {name} item") from None
    return values[0] if len(values) == 1 else tuple(values)


def _integer(word: str) -> int:
    word = word.strip("'\"")
    if len(word) > 30:
        raise ValueError(word)
    return int(word, 16 if word[:2] in ("0x", "0X") else 10)


def _byte(word: str) -> int:
    """Without `0x`, two digits are hexadecimal and three decimal, so 80 and 128 both set an alarm."""
    word = word.strip("'\"")
    return int(word, 16) if len(word) == 2 else _integer(word)
