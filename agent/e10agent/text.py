"""Turning users' bytes into text, and their text into something safe to print."""

import codecs
import io
import re
import sys
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from itertools import islice
from typing import IO, NamedTuple

from e10agent.errors import BadEvent, UserError

UNDEFINED = "-"


_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK = 2**20
_WORD = re.compile(r"[A-Za-z]*[^\x00-\x7f](?:[A-Za-z]|[^\x00-\x7f])*")
_CYRILLIC_WORD = re.compile(r"(?i)[«„“°№]?[а-яёіїєґ’–—\xa0]+[»“”…]?")
_SIGNS = "°µ±²³×€£§–—‘’“”„«»…•·№™®© "


class _DoubleByte(NamedTuple):
    """A code page for Chinese, Japanese or Korean. Many byte pairs are valid in all of them."""

    # The byte pairs of its punctuation and everyday characters.
    everyday: tuple[tuple[int, int], ...]
    # Characters that an equipment log is likely to use.
    likely: str


_DOUBLE_BYTE = {
    "gb18030": _DoubleByte(
        ((0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9)),
        "设备机台状态时间故障停运行生产待维修保养报警异常原因温度压力真空泄漏电源传开始结束更换蚀刻气泵的不",
    ),
    "cp950": _DoubleByte(
        ((0xA140, 0xA3BF), (0xA440, 0xC67E)),
        "設備機台狀態時間故障停運行生產待維修保養報警異常原因溫度壓力真空洩漏電源傳開始結束更換蝕刻氣當的不",
    ),
    "cp932": _DoubleByte(
        ((0x8140, 0x8396), (0x889F, 0x9872)),
        "装置設備状態時間故障停止稼働生産待機修理保守点検警報異常原因温度圧力真空漏電源搬送開始終了交換"
        "のれしにがをーンスルトラエプ",
    ),
    "cp949": _DoubleByte(
        ((0xA1A1, 0xA3FE), (0xB0A1, 0xC8FE)),
        "설비장상태시간고정지가동생산대기수리보전점검알람이원인온도압력진공누출송작종료교체오류펌프의에불량",
    ),
}
# The letters beyond ASCII of the languages that use each code page. Of equals, the first is the most common.
_LATIN = {
    "cp1252": "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ",
    "cp1250": "áäâăąćčçďéěęëíîĺľłńňóôöőŕřśšşťţúůüűýźžżß",
}


class Encoding(NamedTuple):
    name: str
    # For a code page, which no file declares: a word as it was read, to show to the user.
    sample: str = ""
    # Code pages that fit as well, each with the same word.
    rivals: tuple[tuple[str, str], ...] = ()

    def doubt(self) -> str:
        readings = " or ".join(
            f"{name} ({word!r})" for name, word in ((self.name, self.sample), *self.rivals)
        )
        return f"this is not UTF-8, and could be {readings}"


def decode(data: bytes, name: str) -> str:
    """The text of the config or plan file called `name`. No message quotes it, as it may hold a password."""
    remedy = "save the file as UTF-8"
    encoding = find_encoding(io.BytesIO(data), name, remedy)
    # As pasted from a web page or a chat, or typed on a Mac. Every line keeps its number.
    text = composed(data.decode(encoding.name)).replace("\xa0", " ")
    text = re.sub(r"(?m)^```\w*[ \t]*(?=\r?$)", "", text)
    outside_comments = re.sub(r"(?m)(^|\s)#.*", "", text)
    if encoding.sample and not outside_comments.isascii():
        if encoding.rivals:
            choices = " or ".join((encoding.name, *dict(encoding.rivals)))
            raise UserError(f"{name}: this is not UTF-8, and could be {choices}; {remedy}")
        print(printable(f"{name}: read as {encoding.name}; if that is wrong, {remedy}"), file=sys.stderr)
    return text


def find_encoding(file: IO[bytes], name: str, remedy: str, given: str | None = None) -> Encoding:
    """An encoding in which all of `file` is valid. A byte-order mark wins over `given`."""
    head = file.read(4096)
    marked = next((encoding for mark, encoding in _MARKS if head.startswith(mark)), None)
    stated = marked or given or _unmarked_utf16(head)
    line = _first_invalid_line(file, stated or "utf-8")
    if line is None:
        return Encoding(stated or "utf-8")
    if stated:
        raise UserError(f"{name}:{line}: this is not {stated.removesuffix('-sig')} text; {remedy}")
    file.seek(0)
    lines = list(islice((text for text in file if not text.isascii()), 500))
    if _partly_utf8(lines):
        raise UserError(f"{name}:{line}: this line is not UTF-8, though other text in the file is; {remedy}")
    if found := _code_page(b"".join(lines), lambda page: _first_invalid_line(file, page) is None):
        return found
    raise UserError(f"{name}:{line}: this is not UTF-8, nor clearly a known code page; {remedy}")


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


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


def _partly_utf8(lines: list[bytes]) -> bool:
    """Text in a code page is valid UTF-8 only by chance, and then seldom for a whole run of bytes."""
    runs = set(re.findall(rb"[\x80-\xff]+", b"".join(lines)))
    valid = [run for run in runs if "\ufffd" not in run.decode(errors="replace")]
    return 2 * sum(map(len, valid)) > sum(map(len, runs))


def _code_page(sample: bytes, fits_all: Callable[[str], bool]) -> Encoding | None:
    """General detectors need running prose. A log has a few short words, so each of them is judged."""
    scores: list[tuple[float, str, str]] = []
    for page in (*_LATIN, "cp1251", *_DOUBLE_BYTE):
        try:
            words = list(dict.fromkeys(_WORD.findall(sample.decode(page))))[:500]
        except UnicodeDecodeError:
            continue
        score = sum(_likeness(word, page) * len(word) for word in words) / sum(map(len, words))
        if score >= 0.7 and fits_all(page):
            score += _familiarity("".join(words), page)
            scores.append((score, page, max(words[:20], key=len)[:30]))
    if not scores:
        return None
    best, page, word = max(scores, key=lambda entry: entry[0])
    rivals = tuple(
        (other, reading)
        for score, other, reading in scores
        if score > best - 0.05 and reading != word and not (page in _LATIN and other in _LATIN)
    )
    return Encoding(page, word, rivals)


def _likeness(word: str, page: str) -> float:
    """0 for nonsense; about 1 for a word that the page's languages could have."""
    foreign = [character for character in word if not character.isascii()]
    if page in _DOUBLE_BYTE:
        everyday = _DOUBLE_BYTE[page].everyday
        codes = [int.from_bytes(character.encode(page)) for character in foreign]
        if page in ("gb18030", "cp949"):
            # Pairs whose second byte is ASCII are these pages' later additions, all of them rare.
            codes = [code for code in codes if code & 0x80]
        return sum(low <= code <= high for code in codes for low, high in everyday) / len(foreign)
    letters = [character for character in foreign if character not in _SIGNS]
    misplaced_sign = len(word) > 1 and any(sign in word[:-1] for sign in "²³®™©")
    if misplaced_sign or len(foreign) - len(letters) > 2 or not _usual_case(word):
        return 0
    if not letters:
        return 1.1
    if page in _LATIN:
        known = all(letter.lower() in _LATIN[page] for letter in letters)
        return 1.1 * (known and len(letters) <= max(1, 0.6 * len(word)))
    if not _CYRILLIC_WORD.fullmatch(word):
        return 0
    if len(word) < 4:
        return 1
    return 1.1 * any(vowel in word.lower() for vowel in "аеёиоуыэюяії")


def _familiarity(text: str, page: str) -> float:
    """The share of likely characters. One alone may be chance."""
    foreign = {character for character in text if not character.isascii()}
    likely = foreign.intersection(_DOUBLE_BYTE[page].likely) if page in _DOUBLE_BYTE else set()
    return len(likely) / len(foreign) if len(likely) > 1 else 0


def _usual_case(word: str) -> bool:
    rest = "".join(character for character in word if character not in _SIGNS + "ß")[1:]
    return rest in (rest.lower(), rest.upper()) and not (
        word[0] != "µ" and word[0].islower() and rest.isupper()
    )


def composed(text: str) -> str:
    """An accent that was saved apart from its letter must not make a second name."""
    return unicodedata.normalize("NFC", text)


def printable(text: str) -> str:
    """Control characters as escapes, so that users' text can't drive a terminal or forge a log line."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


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
    """The form in which values are compared: numbers by value, text without case or padding."""
    key = text.strip().casefold()
    # Without exponents: `22e0` is an E58 code, not 22.
    if len(key) < 40 and key.isascii() and key.removeprefix("-").replace(".", "", 1).isdigit():
        return f"{Decimal(key).normalize():f}"
    return key
