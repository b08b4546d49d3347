"""The model of a draft config. It holds plain values, and `printer` decides how they are written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

PROFILE_NAME = "draft"
DRAFT_TOOL = "TOOL01"


class Commented(NamedTuple):
    """A value with a comment at the end of its line."""

    value: object
    comment: str


class Suggested(NamedTuple):
    """A value that is printed as a comment, together with its key. The user may edit it and enable it."""

    value: object
    comment: str = ""


class Listing(NamedTuple):
    """A table of what was found in the input. It is not printed if it has no rows."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    max_rows: int | None = None


@dataclass
class Draft:
    """A value is text, a number, a boolean, a list or a mapping, and may be `Commented` or `Suggested`."""

    # What the input holds, as paragraphs and tables.
    findings: list[str | Listing] = field(default_factory=list)
    # The keys of the profile that is named `PROFILE_NAME`.
    profile: dict[str, object] = field(default_factory=dict)
    # The config's other keys, such as `tools` or `mqtt`.
    config: dict[str, object] = field(default_factory=dict)
    # More profiles by name, if the input holds several tools.
    further_profiles: dict[str, dict[str, object]] = field(default_factory=dict)
    # What the user has to check or decide.
    questions: list[str] = field(default_factory=list)


def unchecked(guesses: Sequence[str]) -> dict[str, object]:
    """Return the profile's `unchecked` key, or no key if nothing was guessed."""
    comment = "Every report repeats these guesses. Delete each one after you have checked it."
    return {"unchecked": Commented(guesses, comment)} if guesses else {}


def skip_bad_rows() -> dict[str, object]:
    return {"skip_bad_rows": Commented(True, "Every report says how many were skipped.")}


def as_written(identifier: str) -> int | str:
    """Return a numeric ID as a number, so that it is printed without quotes."""
    return int(identifier) if re.fullmatch(r"0|[1-9][0-9]{0,19}", identifier) else identifier
