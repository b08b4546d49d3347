"""Reads a YAML file into a `Section`, and names the file, line and key of each mistake.

A message never shows text that may be a secret. A typing error can move a password to an unexpected place. It
becomes a key in `{password:x}`, or if it has a comma. It becomes part of the value above if its line is
indented too far. It may also end up in another section.
"""

import re
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import ValidationError

from e10agent.config.base import BACKSLASHES, Location, Mistake, Section, UnknownKey
from e10agent.config.quoting import MASK, may_hold_a_secret, names_a_secret, without_quotes
from e10agent.errors import UserError
from e10agent.system.permissions import how_to_let_in
from e10agent.text import composed, decode

SectionType = TypeVar("SectionType", bound=Section)

MAX_BYTES = 8 * 2**20
MAX_VALUES = 1_000_000
MAX_DEPTH = 32

_MESSAGES = {
    "missing": "this key is required",
    "model_type": "must be a mapping of keys to values",
    "dict_type": "must be a mapping of keys to values",
    "tuple_type": "must be a list",
    "list_type": "must be a list",
    "string_type": "must be a single value",
}
_SYNTAX_HINTS = {"\t": "indent with spaces, not tabs", "\\": BACKSLASHES}


class Document:
    """A YAML file as dicts, lists and text, with the line of every key.

    Scalars stay text until a model says what they are, so `ON`, `0800` and `1.10` survive as written.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[Location, int] = {}
        # Words in braces that have no value. YAML makes keys of them, but they may be parts of a password.
        self._stray: set[str] = set()
        self._values = 0
        root = self._compose()
        self.data: Any = {} if root is None else self._plain(root, ())

    def read_as(self, model: type[SectionType]) -> SectionType:
        try:
            return model.model_validate(self.data, context={"folder": self.path.parent})
        except ValidationError as error:
            messages = dict.fromkeys(self._describe(detail) for detail in error.errors()[:20])
            raise UserError("\n".join(messages)) from None

    def place(self, location: Location) -> str:
        """Return `file:line: key.path`. If the key is not in the file, the line is that of its parent."""
        known = location
        while known and known not in self._lines:
            known = known[:-1]
        key = "".join(self._shown(location[: index + 1]) for index in range(len(location)))
        return f"{self.path}:{self._lines.get(known, 1)}" + (f": {key.removeprefix('.')}" if key else "")

    def mistake(self, location: Location, message: str) -> str:
        """Return the message with its place. Quoted text that may be a secret is masked."""
        is_secret = any(names_a_secret(str(part)) for part in location)
        message = without_quotes(message, lambda quote: is_secret or may_hold_a_secret(quote))
        return f"{self.place(location)}: {message}"

    def _shown(self, location: Location) -> str:
        if isinstance(part := location[-1], int):
            return f"[{part}]"
        has_run_together = re.search("[:=@]", part) and any(names_a_secret(str(key)) for key in location)
        return f".{MASK if has_run_together or part in self._stray else part}"

    def _describe(self, detail: Any) -> str:
        location, cause = tuple(detail["loc"]), detail.get("ctx", {}).get("error")
        if isinstance(cause, Mistake):
            location += cause.location
        if isinstance(cause, UnknownKey) and not re.fullmatch(r"[\w.-]+", str(location[-1])):
            self._stray.add(str(location[-1]))
        if detail["type"] == "literal_error":
            # This message quotes only the valid choices, so nothing needs masking.
            return f"{self.place(location)}: {detail['msg'].replace('Input should', 'must')}"
        message = _MESSAGES.get(detail["type"]) or str(cause or detail["msg"])
        return self.mistake(location, message.replace("Input should", "must"))

    def _compose(self) -> yaml.Node | None:
        try:
            with self.path.open("rb") as file:
                data = file.read(MAX_BYTES + 1)
        except PermissionError as error:
            raise UserError(f"{self.path}: {error.strerror}; {how_to_let_in(self.path)}") from None
        except OSError as error:
            raise UserError(f"{self.path}: {error.strerror}") from None
        if len(data) > MAX_BYTES:
            raise UserError(f"{self.path}: larger than {MAX_BYTES // 2**20} MiB")
        text = decode(data, str(self.path))
        loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        try:
            self._check_depth(yaml.parse(text, loader))
            node: yaml.Node | None = yaml.compose(text, loader)
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line if error.problem_mark else 0
            written = "".join(text.split("\n")[line : line + 1])
            hint = next((f"; {hint}" for sign, hint in _SYNTAX_HINTS.items() if sign in written), "")
            problem = without_quotes(str(error.problem), re.compile(r"\w").search)
            raise UserError(f"{self.path}:{line + 1}: not valid YAML: {problem}{hint}") from None
        except yaml.YAMLError as error:
            raise UserError(f"{self.path}: not valid YAML: {str(error).splitlines()[0]}") from None
        return node

    def _check_depth(self, events: Any) -> None:
        """Check the depth first, because libyaml's composer recurses without a limit and could crash."""
        depth = 0
        for event in events:
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH:
                raise UserError(f"{self.path}:{event.start_mark.line + 1}: nested deeper than {MAX_DEPTH}")

    def _plain(self, node: yaml.Node, location: Location) -> Any:
        self._values += 1
        if self._values > MAX_VALUES or len(location) > MAX_DEPTH:
            raise UserError(f"{self.place(location[:3])}: its aliases expand to too many values")
        self._lines.setdefault(location, node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self._plain(item, (*location, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, location)
        return None if node.tag.endswith(":null") else node.value

    def _mapping(self, node: yaml.MappingNode, location: Location) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value in node.value:
            line, key = key_node.start_mark.line + 1, key_node.value
            if not isinstance(key, str):
                raise UserError(f"{self.path}:{line}: a key must be text; put it in quotes")
            key = composed(key)
            if node.flow_style and value.start_mark.index == value.end_mark.index:
                self._stray.add(key)
            if key_node.tag.endswith(":merge"):
                bases = self._plain(value, (*location, key))
                for base in bases if isinstance(bases, list) else [bases]:
                    if not isinstance(base, dict):
                        raise UserError(f"{self.path}:{line}: `<<` takes a mapping")
                    merged = base | merged
            elif key in own:
                raise UserError(f"{self.place((*location, key))}: given again on line {line}")
            else:
                self._lines[(*location, key)] = line
                own[key] = self._plain(value, (*location, key))
        return merged | own


def read_yaml(path: Path, model: type[SectionType]) -> SectionType:
    return Document(path).read_as(model)
