"""Reads the quality that a gateway gives to a tag's value: a word, or an OPC DA or OPC UA code."""

from fnmatch import fnmatchcase

from e10agent.text import match_key

_MOST_TAGS = 100_000
_GOOD_WORDS = ("good*", "true", "ok")
_BAD_WORDS = ("bad*", "uncertain*", "stale*", "invalid", "error*", "false")
_DA_GOOD = range(0xC0, 0x100)
# If a code has a vendor's high byte, only these two statuses are good. Testing the two good bits is not
# enough, because Sparkplug's 500, which means stale, has them too.
_DA_GOOD_STATUSES, _DA_STATUS = (0xC0, 0xD8), 0xFC
# OPC UA's good, with a note that the server's queue overflowed. OPC DA has no such quality.
_UA_OVERFLOW = 0x480
# In OPC UA the top two bits are the severity, and 00 is good. The low 16 bits are only flags.
_UA_GOOD = range(0x1_0000, 0x4000_0000)
_UA_NOT_GOOD = range(0x4000_0000, 0x1_0000_0000)


class Qualities:
    def __init__(self, good: tuple[str, ...]) -> None:
        self._listed = [match_key(quality) for quality in good]
        # Zero is good in OPC UA, but bad in OPC DA and as a flag. These tags have shown that they are not UA.
        self._zero_is_bad: set[object] = set()
        self._sends_da_codes: set[object] = set()

    def is_good(self, quality: object, tag: object) -> bool:
        """A value with no quality is good. So is OPC UA's `{}`, which leaves out a code of zero."""
        if quality is None or quality == {}:
            return True
        keys = _keys(quality)
        if self._listed:
            return any(fnmatchcase(key, pattern) for key in keys for pattern in self._listed)
        return all(self._is_good_by_convention(key, tag) for key in keys)

    def is_plainly_bad(self, quality: object, tag: object) -> bool:
        """Whether a `quality` that the profile does not name is clearly bad.

        The key may instead hold a yield of 98 or a grade of B. So a small number is read as an OPC DA code
        only if its sender has used OPC DA's code for good before.
        """
        if self._listed:
            return not self.is_good(quality, tag)
        for key in _keys(quality):
            code = _code(key)
            if code is None:
                if any(fnmatchcase(key, word) for word in _BAD_WORDS):
                    return True
            elif code in _DA_GOOD_STATUSES:
                if len(self._sends_da_codes) < _MOST_TAGS:
                    self._sends_da_codes.add(tag)
            elif code in _UA_NOT_GOOD or (tag in self._sends_da_codes and code not in _DA_GOOD):
                return True
        return False

    def _is_good_by_convention(self, key: str, tag: object) -> bool:
        if (code := _code(key)) is None:
            return any(fnmatchcase(key, word) for word in _GOOD_WORDS)
        if code == 0:
            return tag not in self._zero_is_bad
        if code == _UA_OVERFLOW:
            return True
        if 0 < code < _UA_GOOD.start:
            if len(self._zero_is_bad) < _MOST_TAGS:
                self._zero_is_bad.add(tag)
            return code == 1 or code in _DA_GOOD or code & _DA_STATUS in _DA_GOOD_STATUSES
        return code in _UA_GOOD


def _keys(quality: object) -> list[str]:
    parts = quality.values() if isinstance(quality, dict) else [quality]
    return [match_key(str(part)) for part in parts if part is not None]


def _code(key: str) -> int | None:
    try:
        return int(key, 0)
    except ValueError:
        return None
