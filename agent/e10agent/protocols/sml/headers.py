"""Reads a message's name, such as `S6F11 W`, and its system bytes from a log's line."""

import re
from typing import NamedTuple

HEADER = re.compile(r"(?<![A-Za-z0-9])[Ss](\d{1,3})[\s,_]?[Ff](\d{1,3})(?!\d)")
END_OF_MESSAGE = re.compile(r"""^\s*\.\s*$|S\d+F\d+['"]?\s*W?\s*\.\s*$""", re.IGNORECASE)

_ALONE = re.compile(r"\W*S\d+F\d+\W*", re.IGNORECASE)
_W_BIT = re.compile(r"""['"]?\s*W\b""", re.IGNORECASE)
_COMMENT = re.compile(r"/\*.{0,500}?\*/")
_SYSTEM = re.compile(
    r"""(?:\b(?:sys(?:tem)?[ _]?(?:bytes?|id)?|sb|txid|trans(?:action)?[ _]?id)['"]?\s*[=:(\[][\s(\['"]*"""
    r"|\bheader=\[(?=[0-9a-f ]{11}\])|\bsystem ?bytes? +|\[(?=0x[0-9a-f]{8}\])|\[[EH]->[EH], *)"
    r"((?:[0-9a-f]{2} ){3}[0-9a-f]{2}|0x[0-9a-f]+|-?[0-9a-f]*\d[0-9a-f]*)\b",
    re.IGNORECASE,
)
# Words with digits are left out, because thread names have digits and differ from one message to the next.
_WORD = re.compile(r"(?<![\w-])([^\W\d]{3,}|[RTrt][Xx]|<[-=]+|[-=]+>)(?![\w-])")


class MessageName(NamedTuple):
    kind: tuple[int, int]
    position: int = 0
    wants_reply: bool = False
    # The line is certainly a message's header, and does not only mention the message.
    is_certain: bool = False


def message_name_in(text: str, *, in_comments_too: bool) -> MessageName | None:
    """Find the message's name. Of several, prefer a quoted one, then one with the W-bit, then a reply."""
    if not HEADER.search(text):
        return None
    plain = _COMMENT.sub(lambda comment: " " * len(comment[0]), text)
    names = list(HEADER.finditer(plain)) or (list(HEADER.finditer(text)) if in_comments_too else [])
    if not names:
        return None
    stream, function = _kind(names[0])

    def rank(name: re.Match[str]) -> tuple[bool, bool, bool]:
        is_quoted = text[: name.start()].endswith(("'", '"'))
        is_reply = function % 2 == 1 and _kind(name) in ((stream, function + 1), (stream, 0))
        return is_quoted, bool(_W_BIT.match(text, name.end())), is_reply

    own = max(names, key=rank)
    wants_reply = rank(own)[1]
    return MessageName(_kind(own), own.start(), wants_reply, wants_reply or bool(_ALONE.fullmatch(text)))


def _kind(name: re.Match[str]) -> tuple[int, int]:
    return int(name[1]), int(name[2])


def system_in(text: str) -> str:
    found = _SYSTEM.search(text)
    return found[1].lower() if found else ""


def words_in(text: str) -> str:
    return " ".join(_WORD.findall(text[:200]))
