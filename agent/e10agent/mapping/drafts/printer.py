"""Prints a draft as YAML with comments.

PyYAML cannot write comments, so the layout is made here and PyYAML writes each key and value.
Text from a user's input always stays inside its value or its comment, whatever characters it has.
"""

import math
import textwrap
from collections.abc import Iterator, Mapping

import yaml
from rich.cells import cell_len, set_cell_size

from e10agent.mapping.drafts.draft import PROFILE_NAME, Commented, Draft, Listing, Suggested
from e10agent.text import printable

_COMMENT_WIDTH = 98
_MAX_CELL_WIDTH, _MAX_LAST_CELL_WIDTH = 60, 400


def draft_yaml(draft: Draft) -> str:
    """Return the findings and the questions as comments, followed by the config."""
    paragraphs = [_table(one) if isinstance(one, Listing) else _wrapped(one) for one in draft.findings]
    if draft.questions:
        paragraphs.append(["What to check:", *(line for one in draft.questions for line in _list_item(one))])
    comments = [f"# {line}".rstrip() for lines in paragraphs if lines for line in ("", *lines)]
    config = draft.config | {"profiles": {PROFILE_NAME: draft.profile} | draft.further_profiles}
    return "\n".join([*comments[1:], *yaml_lines(config)]) + "\n"


def yaml_lines(node: Mapping[str, object] | list[object] | tuple[object, ...]) -> Iterator[str]:
    """Yield the lines of a mapping or a list, with the same kinds of values as in a `Draft`."""
    if isinstance(node, Mapping):
        for key, value in node.items():
            yield from _entry(f"{_scalar(key)}:", value)
    else:
        for value in node:
            yield from _entry("-", value)


def _entry(lead: str, entry: object) -> list[str]:
    """Return the lines of one entry. `lead` is its key with a colon, or the dash of a list."""
    if isinstance(entry, Suggested):
        return [f"# {line}" for line in _entry(lead, Commented(*entry))]
    value, comment = entry if isinstance(entry, Commented) else (entry, "")
    comment = comment and f"  # {printable(comment)}"
    if not isinstance(value, Mapping | list | tuple):
        return [f"{lead} {_scalar(value)}{comment}"]
    if not value:
        return [f"{lead} {'{}' if isinstance(value, Mapping) else '[]'}{comment}"]
    lines = [f"  {line}" for line in yaml_lines(value)]
    if lead == "-" and not comment:
        return [lead + lines[0][1:], *lines[1:]]
    return [lead + comment, *lines]


def _scalar(value: object) -> str:
    if isinstance(value, bool | int | float):
        return _dumped(value)
    # Half of a surrogate pair cannot be printed.
    text = str(value).encode(errors="replace").decode()
    if text.isprintable() and _dumped(text) == text:
        return text
    # PyYAML leaves some invisible characters as they are. Python's escapes for them are valid YAML too.
    return printable(_dumped(text, '"'))


def _dumped(value: object, style: str | None = None) -> str:
    written = yaml.safe_dump([value], default_style=style, allow_unicode=True, width=math.inf)
    return written.removeprefix("- ").removesuffix("\n")


def _wrapped(text: str, first_indent: str = "", indent: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text),
        _COMMENT_WIDTH,
        initial_indent=first_indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _list_item(text: str) -> list[str]:
    first, *others = text.split("\n")
    return _wrapped(first, "- ", "  ") + [line for other in others for line in _wrapped(other, "  ", "  ")]


def _table(listing: Listing) -> list[str]:
    if not listing.rows:
        return []
    rows = [
        [printable(cell[:_MAX_CELL_WIDTH]) for cell in cells] + [printable(last[:_MAX_LAST_CELL_WIDTH])]
        for *cells, last in (listing.headings, *listing.rows[: listing.max_rows])
    ]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = [f"  {'  '.join(map(set_cell_size, row, widths))}" for row in rows]
    if hidden := len(listing.rows) - len(rows[1:]):
        lines.append(f"  and {hidden:,} more")
    return [*_wrapped(listing.title), *lines]
