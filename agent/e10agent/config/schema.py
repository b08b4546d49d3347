"""The config's JSON Schema, for editors.

pydantic makes it from the sections' types and docstrings. It must accept every config that `check` accepts.
The reader takes each value as text and converts it later, but an editor sees numbers and booleans. So
`_AsWritten` widens the basic types: a name may look like a number, and a number may be in quotes.
"""

import ast
import inspect
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from e10agent.config.base import TEXT_SCHEMA, Section
from e10agent.config.model import Config
from e10agent.config.ready import ready_files

Schema = dict[str, Any]

# JSON Schema has no flag for ignoring the letter case.
_YES_OR_NO = "^([01TtFfYyNn]|[Tt][Rr][Uu][Ee]|[Ff][Aa][Ll][Ss][Ee]|[Yy][Ee][Ss]|[Nn][Oo]|[Oo]([Nn]|[Ff]{2}))$"
_INTEGER = r"^\s*[-+]?\d[\w.]*\s*$"
_NUMBER_OR_PERCENTAGE = r"^\s*[-+]?[\d.][\d_.eE+-]*\s*%?\s*$"


def config_schema() -> Schema:
    schema = Config.model_json_schema(schema_generator=_AsWritten)
    for section in schema["$defs"].values():
        if profile := section["properties"].get("profile"):
            profile["examples"] = list(ready_files())
    return {"$schema": _AsWritten.schema_dialect, **schema, "title": "e10-agent config"}


class _AsWritten(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def str_schema(self, schema: Any) -> Schema:
        return dict(TEXT_SCHEMA)

    def bool_schema(self, schema: Any) -> Schema:
        return {"type": ["boolean", "string", "integer"], "pattern": _YES_OR_NO, "maximum": 1}

    def int_schema(self, schema: Any) -> Schema:
        return super().int_schema(schema) | {"type": ["integer", "string"], "pattern": _INTEGER}

    def float_schema(self, schema: Any) -> Schema:
        return super().float_schema(schema) | {"type": ["number", "string"], "pattern": _NUMBER_OR_PERCENTAGE}

    def dict_schema(self, schema: Any) -> Schema:
        """Keys are always text in JSON, so only the values are checked."""
        return {"type": "object", "additionalProperties": self.generate_inner(schema["values_schema"])}

    def default_schema(self, schema: Any) -> Schema:
        """A key that has a default may be left empty."""
        written, default = self.nullable_schema(schema), schema.get("default")
        # A type with examples is converted when it is read. For example, a duration is in microseconds.
        is_converted = any("examples" in choice for choice in written.get("anyOf", ()))
        is_shown = isinstance(default, str | int | float) and default != "" and not is_converted
        return written | ({"default": default} if is_shown else {})

    def model_schema(self, schema: Any) -> Schema:
        """A section may be left empty."""
        written, section = super().model_schema(schema), schema["cls"]
        for name, docstring in _key_docstrings(section):
            written["properties"][section.model_fields[name].alias or name]["description"] = docstring
        return written | {"type": ["object", "null"]}


def _key_docstrings(section: type[Section]) -> Iterator[tuple[str, str]]:
    """Yield each key's docstring. pydantic could read them, but only at import, which slows every command."""
    for one in reversed(section.__mro__[: section.__mro__.index(Section)]):
        (definition,) = ast.parse(inspect.getsource(one)).body
        for pair in pairwise(ast.iter_child_nodes(definition)):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(docstring))):
                    yield name, inspect.cleandoc(docstring)
