"""A decoded SECS message. Links, logs and captures all give this type to the GEM interpreter."""

from datetime import datetime
from enum import IntEnum
from typing import NamedTuple

from e10agent.protocols.secs.items import Item

MAX_MESSAGE_CHARACTERS = 32 * 2**20
TOO_LONG = f"the message is longer than {MAX_MESSAGE_CHARACTERS // 2**20} MiB"
CUT_SHORT = "the message is cut short"
KEPT_CHARACTERS = 4000


class Notation(IntEnum):
    SML = 0
    HEXADECIMAL = 1
    XML = 2


class Stamp(NamedTuple):
    """The time at which a log's line was written."""

    # The line up to the end of its time.
    text: str
    # None if the day is not known.
    moment: datetime | None
    problem: str | None = None


class Message(NamedTuple):
    # The stream and the function.
    kind: tuple[int, int]
    item: Item = None
    # The system bytes as text. They are empty if a log does not show them.
    system: str = ""
    # Only a log fills the fields from here on. This one says why the message can't be read.
    problem: str | None = None
    line: int = 0
    stamp: Stamp | None = None
    # The start of the logged text, for the quarantine.
    text: str = ""
    notation: Notation = Notation.SML
    # The words in the lines that announce the message, such as `queued` or `written`.
    wording: str = ""
