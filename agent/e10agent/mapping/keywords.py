"""Finds words in headers and values, whatever their case, accents and punctuation."""

import re
import unicodedata
from functools import cached_property, lru_cache

_LONGEST_TEXT = 200
_NEW_WORD = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
# Chinese, Japanese and Korean run their words together.
_UNSPACED = "\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"
_WORD = re.compile(rf"[{_UNSPACED}]+|[^\W\d_{_UNSPACED}]+|\d+")
_PLAIN_LETTERS = str.maketrans("łıøđ", "liod", "".join(map(chr, range(0x300, 0x370))))


def _unaccented(text: str) -> str:
    apart = unicodedata.normalize("NFKD", text).casefold()
    return unicodedata.normalize("NFC", apart.translate(_PLAIN_LETTERS))


@lru_cache(maxsize=4096)
def spaced(text: str) -> str:
    """`DuréeArrêt_(h)` is `duree arret h`."""
    return " ".join(_WORD.findall(_unaccented(_NEW_WORD.sub(" ", text[:_LONGEST_TEXT]))))


class Words:
    """A word list such as `jam fail* *störung* no_operator 故障`. `*` is any letters, and `_` is a space."""

    def __init__(self, listing: str) -> None:
        self._listing = listing

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        return re.compile("|".join(map(_pattern_of, _unaccented(self._listing).split())))

    def occur_in(self, text: str) -> bool:
        return bool(self._pattern.search(spaced(text)))

    def are_all_of(self, text: str) -> bool:
        return bool(self._pattern.fullmatch(spaced(text)))

    def removed_from(self, text: str) -> str:
        return " ".join(self._pattern.sub(" ", spaced(text)).split())


def _pattern_of(entry: str) -> str:
    body = entry.replace("*", r"\w*").replace("_", " ?")
    return body if re.search(f"[{_UNSPACED}]", entry) else rf"\b{body}\b"
