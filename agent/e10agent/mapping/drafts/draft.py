"""A drafted config, and its YAML. Text from users' files can't leave its comment or its quotes."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from e10agent.text import printable

PROFILE_NAME = "draft"
DRAFT_TOOL = "TOOL01"

_WIDTH = 100
_BARE = re.compile(r"(?!(?:null|true|false)$)[a-z][a-z0-9_/]*")


class Commented(NamedTuple):
    """A value, and a remark for the end of its line."""

    value: object
    comment: str


@dataclass
class Draft:
    """Values are text, numbers, booleans, lists and mappings, and any of them may be `Commented`."""

    # What was seen and what to check. One that starts with a space is a row of a table, and is not wrapped.
    comments: list[str] = field(default_factory=list)
    profile: dict[str, object] = field(default_factory=dict)
    # The config's other keys, such as `tools` or `mqtt`.
    config: dict[str, object] = field(default_factory=dict)
    # By name, for input that holds several tools.
    further_profiles: dict[str, dict[str, object]] = field(default_factory=dict)


def draft_yaml(draft: Draft) -> str:
    comments = [f"# {line}".rstrip() for comment in draft.comments for line in _wrapped(printable(comment))]
    config = draft.config | {"profiles": {PROFILE_NAME: draft.profile} | draft.further_profiles}
    return "\n".join([*comments, *_block(config)]) + "\n"


def _wrapped(comment: str) -> list[str]:
    if not comment or comment.startswith(" "):
        return [comment]
    indent = "  " if comment.startswith("- ") else ""
    return textwrap.wrap(comment, _WIDTH - 2, subsequent_indent=indent, break_on_hyphens=False)


def _block(node: object) -> Iterator[str]:
    entries: list[tuple[str, object]] = []
    if isinstance(node, Mapping):
        entries = [(f"{_scalar(key)}:", value) for key, value in node.items()]
    elif isinstance(node, list | tuple):
        entries = [("-", value) for value in node]
    for lead, entry in entries:
        value, comment = entry if isinstance(entry, Commented) else (entry, "")
        remark = f"  # {printable(comment)}" if comment else ""
        if not isinstance(value, Mapping | list | tuple):
            yield f"{lead} {_scalar(value)}{remark}"
        elif not value:
            yield f"{lead} {'{}' if isinstance(value, Mapping) else '[]'}{remark}"
        else:
            yield lead + remark
            yield from (f"  {line}" for line in _block(value))


def _scalar(value: object) -> str:
    if isinstance(value, bool | int | float):
        return str(value).lower()
    text = str(value)
    return text if _BARE.fullmatch(text) else quoted(text)


def quoted(text: str) -> str:
    """As a YAML string."""
    escaped = text.encode(errors="replace").decode().replace("\\", "\\\\").replace('"', '\\"')
    return f'"{printable(escaped)}"'


def as_written(identifier: str) -> int | str:
    """A number needs no quotes."""
    return int(identifier) if re.fullmatch(r"0|[1-9][0-9]{0,19}", identifier) else identifier
