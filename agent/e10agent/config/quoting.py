"""Masks the quoted parts of a message, because a user's text may be a secret."""

import re
from collections.abc import Callable

MASK = "********"

_QUOTED = re.compile(
    r"""
    (?<!did\ you\ mean\ )   # that is one of our own names
    (?<!\w)                 # an apostrophe within a word opens nothing
    b? (['"]) (?: (?!\1)[^\\] | \\. )* (?: \1 | \\?$ )  # text as `repr` writes it, perhaps cut short
    | (?<!\w) [\[{] [-\['{\d] .*                        # a list or a mapping, whose end may be cut off too
    """,
    re.VERBOSE | re.DOTALL,
)
# `pass` must be a whole word, so that `passivation` does not match.
_SECRET_WORD = r"pas+w|pass(?:phrase|\b)|pwd|token|secret|credential"
_SECRET_KEY = re.compile(f"{_SECRET_WORD}|^users$", re.IGNORECASE)
# A URL, `user:password@host`, or a key that has run together with its value, as in `20s password:hunter2`.
_SECRET_INSIDE = re.compile(rf"@|[a-z]\w\w[:=][^\s=]|(?:{_SECRET_WORD})\w*\W+\w", re.IGNORECASE)


def names_a_secret(key: str) -> bool:
    return bool(_SECRET_KEY.search(key))


def may_hold_a_secret(text: str) -> bool:
    return bool(_SECRET_INSIDE.search(text))


def without_quotes(message: str, hides: Callable[[str], object] = bool) -> str:
    """Turn `state 'x' is unknown` into `state ******** is unknown`. `hides` chooses the quotes to mask."""
    return _QUOTED.sub(lambda quote: MASK if hides(quote[0]) else quote[0], message)
