"""A SECS message as a log shows it, in whichever notation."""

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
    """When a line was written."""

    # The line up to the end of its time.
    text: str
    # None if the day is not known.
    moment: datetime | None
    problem: str | None = None


class Message(NamedTuple):
    line: int
    kind: tuple[int, int]
    stamp: Stamp | None
    item: Item
    # Why it can't be read.
    problem: str | None
    # Its start, for the quarantine.
    text: str
    notation: Notation = Notation.SML
    # The transaction's number, if the log shows it.
    system: str = ""
    # The words of the lines that announce it, such as `queued` or `written`.
    wording: str = ""
