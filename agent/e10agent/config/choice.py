"""Finds the tools that a user chooses with `--tool`, `--group` and `--label`.

For example, `--group etch --group cvd --label supplier=Acme` chooses Acme's tools in those two groups. A tool
must match one value of each flag that is given.
"""

from collections.abc import Collection
from fnmatch import fnmatchcase
from typing import NamedTuple

from e10agent.config.hints import nearest
from e10agent.config.model import Config
from e10agent.errors import UserError


class Choice(NamedTuple):
    """The values of the three flags, as they were typed. With no values, every tool is chosen."""

    tools: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    # Each is `key=value`.
    labels: tuple[str, ...] = ()

    @property
    def is_one_name(self) -> bool:
        return len(self.tools) == 1 and not (self.groups or self.labels or is_pattern(self.tools[0]))

    def tools_among(self, names: Collection[str], config: Config) -> list[str]:
        """Return the chosen tools, sorted. `names` are the tools with events. Each value must match one."""
        chosen = set(names)
        for texts, fitting in ((self.tools, _named), (self.groups, _in_group), (self.labels, _labelled)):
            if texts:
                chosen &= {tool for text in texts for tool in fitting(text, names, config)}
        if any(self) and not chosen:
            raise UserError(f"no tool fits all of {self.as_flags()}; a tool must match each kind of flag")
        return sorted(chosen)

    def as_flags(self) -> str:
        flags = zip(("--tool", "--group", "--label"), self, strict=True)
        return " ".join(f"{flag} {text!r}" for flag, texts in flags for text in texts)


def is_pattern(text: str) -> bool:
    return any(sign in text for sign in "*?[")


def matching(text: str, names: Collection[str]) -> list[str]:
    """Return the names that match. If `text` is exactly one of the names, it is not read as a pattern."""
    return [text] if text in names else [name for name in names if fnmatchcase(name, text)]


def _named(text: str, names: Collection[str], config: Config) -> list[str]:
    if found := matching(text, names):
        return found
    problem = "no tool with events fits the pattern" if is_pattern(text) else "no events of the tool"
    raise UserError(f"{problem} {text!r}; {_hint(text, names)}")


def _in_group(group: str, names: Collection[str], config: Config) -> list[str]:
    if found := [name for name in names if group and config.group_of(name) == group]:
        return found
    known = {*map(config.group_of, names)} - {""}
    raise UserError(f"no events of the group {group!r}; {_hint(group, known)}")


def _labelled(label: str, names: Collection[str], config: Config) -> list[str]:
    key, equals, value = (part.strip() for part in label.partition("="))
    if not (key and equals):
        raise UserError(f"write a label as KEY=VALUE, such as supplier=Acme, and not as {label!r}")
    labels = {name: config.tools[name].labels for name in names if name in config.tools}
    if found := [name for name, own in labels.items() if own.get(key) == value]:
        return found
    known = {"=".join(pair) for own in labels.values() for pair in own.items()}
    hint = _hint(label, known) if known else "give tools their `labels` in the config"
    raise UserError(f"no tool with events has the label {label!r}; {hint}")


def _hint(text: str, known: Collection[str]) -> str:
    return nearest(text, sorted(known), "" if known else "there are none at all")
