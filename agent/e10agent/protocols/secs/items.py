"""Decodes SECS-II items (SEMI E5) into plain Python values, in linear time.

A list becomes a list, and text a str. An item with one number, flag or byte becomes that value. An item with
none or several becomes a tuple, or bytes if it is binary.
"""

import struct
from typing import TypeAlias

from e10agent.errors import BadEvent
from e10agent.text import match_key

MAX_DEPTH = 64
MAX_VALUES = 500_000

Item: TypeAlias = "list[Item] | tuple[int | float, ...] | bytes | str | int | float | None"

_LIST, _BINARY, _ASCII, _JIS8, _WIDE_TEXT = 0o00, 0o10, 0o20, 0o21, 0o22
_NUMBER_FORMATS = {
    0o11: ("BOOLEAN", "?"),
    0o30: ("I8", "q"),
    0o31: ("I1", "b"),
    0o32: ("I2", "h"),
    0o34: ("I4", "i"),
    0o40: ("F8", "d"),
    0o44: ("F4", "f"),
    0o50: ("U8", "Q"),
    0o51: ("U1", "B"),
    0o52: ("U2", "H"),
    0o54: ("U4", "I"),
}
_NUMBERS = {code: struct.Struct(f">{letter}") for code, (_, letter) in _NUMBER_FORMATS.items()}
FORMAT_NAMES = {code: name for code, (name, _) in _NUMBER_FORMATS.items()} | {_ASCII: "A"}
# JIS X 0201, where it differs from Latin-1.
_JIS8_LETTERS = {0x5C: "¥", 0x7E: "‾"} | {byte: chr(byte + 0xFEC0) for byte in range(0xA1, 0xE0)}
# A localized string names its encoding in its first two bytes.
_WIDE_ENCODINGS = {
    1: "utf-16-be",
    2: "utf-8",
    3: "ascii",
    4: "latin-1",
    5: "iso8859-11",
    6: "tis-620",
    8: "shift_jis",
    9: "euc_jp",
    10: "euc_kr",
    11: "gbk",
    12: "gb2312",
    13: "big5",
}
TOO_DEEP = f"lists are nested deeper than {MAX_DEPTH}"
TOO_MANY = f"the message holds more than {MAX_VALUES:,} values"


def decode(data: bytes, encoding: str = "utf-8") -> Item:
    """Return the item in a message's body, or None for no body. Bytes not in `encoding` become escapes."""
    if not data:
        return None
    root: list[Item] = []
    current, missing = root, 1
    parents: list[tuple[list[Item], int]] = []
    position, end, allowance = 0, len(data), MAX_VALUES
    while missing:
        if position >= end:
            raise BadEvent("the message ends inside a list")
        code, width = data[position] >> 2, data[position] & 3
        start = position + 1 + width
        if not width or start > end:
            raise BadEvent(f"the item at byte {position} has no length")
        length = data[position + 1] if width == 1 else int.from_bytes(data[position + 1 : start])
        missing -= 1
        if code == _LIST:
            allowance -= length
            if len(parents) >= MAX_DEPTH or allowance < 0:
                raise BadEvent(TOO_MANY if allowance < 0 else TOO_DEEP)
            inner: list[Item] = []
            current.append(inner)
            parents.append((current, missing))
            current, missing, position = inner, length, start
        else:
            if start + length > end:
                raise BadEvent(f"the message ends inside the item at byte {position}")
            number = _NUMBERS.get(code)
            if number is None:
                current.append(_bytes_or_text(code, data[start : start + length], encoding))
            elif length == number.size:
                current.append(number.unpack_from(data, start)[0])
            else:
                count, rest = divmod(length, number.size)
                allowance -= count
                if rest or allowance < 0:
                    raise BadEvent(
                        f"{length} bytes are not a whole number of {FORMAT_NAMES[code]} values"
                        if rest
                        else TOO_MANY
                    )
                current.append(struct.unpack_from(f">{count}{number.format[1]}", data, start))
            position = start + length
        while not missing and parents:
            current, missing = parents.pop()
    if data[position:].strip(b"\0"):
        raise BadEvent(f"{end - position} bytes follow the message's item")
    return root[0]


def _bytes_or_text(code: int, data: bytes, encoding: str) -> Item:
    if code == _ASCII:
        return data.decode(encoding, "backslashreplace")
    if code == _BINARY:
        return data[0] if len(data) == 1 else data
    if code == _JIS8:
        return data.decode("latin-1").translate(_JIS8_LETTERS)
    if code == _WIDE_TEXT:
        return data[2:].decode(_WIDE_ENCODINGS.get(int.from_bytes(data[:2]), "ascii"), "backslashreplace")
    raise BadEvent(f"there is no item format {code:#o}")


def as_list(item: Item) -> list[Item]:
    """Return the members of a list. Some tools send a single item or an array where a list belongs."""
    if isinstance(item, list):
        return item
    if isinstance(item, tuple | bytes):
        return list(item)
    return [] if item is None else [item]


def parts(item: Item, count: int, what: str) -> list[Item]:
    if isinstance(item, list) and len(item) == count:
        return item
    raise BadEvent(f"{what} is not a list of {count} items")


def single(item: Item) -> str | int | float | None:
    """Return an item's value, without padding or a list around it. Several values are joined as text."""
    if isinstance(item, str):
        return item.strip("\0 \t\r\n") or None
    if not isinstance(item, list | tuple | bytes):
        return item
    values = [value for member in as_list(item[:100]) if (value := single(member)) is not None]
    return values[0] if len(values) == 1 else " ".join(map(str, values)) or None


def id_key(item: Item) -> str:
    """Return the form in which IDs are compared. It depends on the value and not on the item format."""
    if type(item) is int:
        return str(item)
    value = single(item)
    return "" if value is None else match_key(str(value)[:200])


def code_of(item: Item) -> int | None:
    """Return a small number such as an acknowledge code, in any item format, or None if it is no number."""
    value = single(item)
    if isinstance(value, str):
        return int(value) if value.isascii() and value.isdigit() and len(value) < 20 else None
    return int(value) if isinstance(value, int) else None
