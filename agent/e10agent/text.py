"""Turns users' bytes into text, and their text into something safe to print and to compare."""

import codecs
import io
import re
import sys
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import IO, NamedTuple

from e10agent.errors import BadEvent, UserError

UNDEFINED = "-"

_BLOCK = 2**20
_WITH_BYTE_ORDER_MARK = ("utf-8-sig", "utf-16", "utf-32")
_UNICODE = (*_WITH_BYTE_ORDER_MARK, "utf-8", "utf-16-le", "utf-16-be")
# What Windows saves in most of Europe, the Americas, China, Taiwan, Japan and Korea. If chardet may also
# choose the DOS and Mac code pages, it often takes a few accented words for one of those.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "gb18030", "big5hkscs", "cp932", "cp949")
# No code page uses these separators inside a character. UTF-16 and UTF-32 do, so they can't be cut at them.
_SEPARATORS = re.compile(rb'[\0-\x1f",:;<>]+')
_WIDE_CHARACTERS = re.compile(rb"\xff\xfe|\xfe\xff|[^\n]*?(?:[^\0]\0){3}")


class Encoding(NamedTuple):
    name: str
    # Only for a detected code page: a word as it was read, so that the user can check the choice.
    example: str = ""


def decode(data: bytes, name: str) -> str:
    """Return the text of a config, plan or secret file. No message quotes it, as it may hold a password."""
    remedy = "save the file as UTF-8"
    encoding = find_encoding(io.BytesIO(data), name, remedy)
    # Undo what pasting from a web page or a chat, or typing on a Mac, adds. Every line keeps its number.
    text = composed(data.decode(encoding.name)).replace("\xa0", " ")
    text = re.sub(r"(?m)^```\w*[ \t]*(?=\r?$)", "", text)
    outside_comments = re.sub(r"(?m)(^|\s)#.*", "", text)
    if encoding.example and not outside_comments.isascii():
        print(printable(f"{name}: read as {encoding.name}; if that is wrong, {remedy}"), file=sys.stderr)
    return text


def find_encoding(file: IO[bytes], name: str, remedy: str, given: str | None = None) -> Encoding:
    """Let chardet choose the encoding, and refuse the file at the first line that does not fit it.

    The `given` encoding replaces chardet's choice, unless the file has a byte-order mark.
    """
    # Imported here, because it is slow to load and `--help` does not need it.
    import chardet

    sample = _sample(file)
    detected = chardet.detect(
        sample,
        max_bytes=2 * _BLOCK,
        include_encodings=(*_UNICODE, *_CODE_PAGES),
        compat_names=False,
    )["encoding"]
    encoding = given if given and detected not in _WITH_BYTE_ORDER_MARK else detected or "utf-8"
    is_a_guess = not given and encoding in _CODE_PAGES
    if is_a_guess and _is_mostly_utf8(sample) and (line := _first_invalid_line(file, "utf-8")):
        raise UserError(f"{name}:{line}: this line is not UTF-8, but other text in the file is; {remedy}")
    if line := _first_invalid_line(file, encoding):
        raise UserError(f"{name}:{line}: this line is not {encoding.removesuffix('-sig')} text; {remedy}")
    if not is_a_guess:
        return Encoding(encoding)
    words = [word for word in re.split("[ ,]", sample.decode(encoding, "ignore")) if not word.isascii()]
    return Encoding(encoding, max(words[:20], key=len, default="")[:30])


def _sample(file: IO[bytes]) -> bytes:
    """Return the distinct cells that are not ASCII, from the first part of the file that has any.

    chardet judges by the first 16 KiB that it gets. In a log, these are nearly all times and codes.
    """
    block = file.read(_BLOCK)
    if _WIDE_CHARACTERS.match(block):
        return block
    while block and block.isascii():
        block = file.read(_BLOCK)
    cells = _SEPARATORS.split(block + file.read(_BLOCK))
    if file.read(1):
        cells.pop()  # It may end in the middle of a character.
    return b"".join(cell + b"," for cell in dict.fromkeys(cells) if not cell.isascii())


def _first_invalid_line(file: IO[bytes], encoding: str) -> int | None:
    file.seek(0)
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    try:
        while block := file.read(_BLOCK):
            line += decoder.decode(block).count("\n")
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return line + error.object.count(b"\n", 0, error.start)
    except UnicodeError:
        return line
    return None


def _is_mostly_utf8(sample: bytes) -> bool:
    """One damaged character makes UTF-8 fit only a code page, in which every accented name would change."""
    runs = set(re.findall(rb"[\x80-\xff]+", sample))
    valid = [run for run in runs if "\ufffd" not in run.decode(errors="replace")]
    return sample.startswith(codecs.BOM_UTF8) or 2 * sum(map(len, valid)) > sum(map(len, runs))


def composed(text: str) -> str:
    """Join each accent to its letter, so that one name has one spelling."""
    return unicodedata.normalize("NFC", text)


def printable(text: str) -> str:
    """Escape control characters, so that users' text can't control a terminal or forge a log line."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 5, conjunction: str = "and") -> str:
    """Print `A, B and C`. A list of more than `most` names ends like `and 7 more`."""
    shown = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return f" {conjunction} ".join(filter(None, (", ".join(shown[:-1]), *shown[-1:])))


def text_of(value: object, field: str) -> str:
    if isinstance(value, str):
        text = value.strip()
        # Fixed-width fields are padded with NULs.
        if "\0" in text:
            text = text.strip("\0 \t").strip()
        # Half a surrogate pair can be neither stored nor printed.
        return text if text.isascii() else composed(text.encode(errors="replace").decode())
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, int | float):
        return str(value)
    raise BadEvent(f"{field} must be text or a number, not {type(value).__name__}")


def match_key(text: str) -> str:
    """Return the form in which values are compared: numbers by value, text without case or padding."""
    key = text.strip().casefold()
    # Exponents are not read, because `22e0` is an E58 code and not the number 22.
    if len(key) < 40 and key.isascii() and key.removeprefix("-").replace(".", "", 1).isdigit():
        return f"{Decimal(key).normalize():f}"
    return key
