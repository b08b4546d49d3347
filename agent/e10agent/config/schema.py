"""The config's JSON Schema, for editors.

It describes the file as an editor parses it, with numbers and booleans, where the reader takes all as text.
It passes every config that `check` passes, and finds unknown keys and values of the wrong kind.
"""

import inspect
import re
from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from e10agent.config.model import Config
from e10agent.config.ready import ready_files

Schema = dict[str, Any]

_TEXT: Schema = {"type": ["string", "number", "boolean"]}
_YES_OR_NO = ("true", "false", "yes", "no", "on", "off", "t", "f", "y", "n", "1", "0")
_DURATION = r"^\s*([\d.]+\s*[A-Za-zµ]+\s*)+$"
_SECRET: Schema = {
    "type": [*_TEXT["type"], "object"],
    "properties": {"file": _TEXT, "env": _TEXT},
    "additionalProperties": False,
    "minProperties": 1,
    "maxProperties": 1,
}
# What a validator takes in place of a type, by its name. One that is not here takes anything.
_PLAIN: dict[str, Schema] = {
    "parse_duration": {"type": "string", "pattern": _DURATION, "examples": ["30s", "15m", "90d"]},
    "parse_zone": {"type": "string", "examples": ["UTC", "Asia/Taipei"]},
    "parse_address": {"type": "string", "pattern": r".:\d+\s*$", "examples": ["127.0.0.1:19010"]},
    "_read_secret": _SECRET,
    "_unit": {"type": "string", "examples": ["ms", "s", "min", "h", "d"]},
    "_week_start": {"type": "string", "examples": ["monday", "sunday 06:00"]},
    "_flag_or_date": {"type": ["boolean", "string", "integer"], "examples": [True, "2026-02-01"]},
    "_weekdays": {"type": "string", "examples": ["mon-fri", "sat"]},
}
# The validators that let a word stand for a mapping.
_SHORTHANDS = ("_topic_alone", "_only_a_state", "_one_for_all", "_spelt_out")


def config_schema() -> Schema:
    schema = Config.model_json_schema(schema_generator=_AsWritten)
    return {"$schema": _AsWritten.schema_dialect, **schema, "title": "e10-agent config"}


def _with(schema: Schema, *types: str) -> Schema:
    """Keywords bind only values of their own type, so adding a type lets any value of it pass."""
    if "type" in schema and schema.keys().isdisjoint(("enum", "const")):
        own = schema["type"] if isinstance(schema["type"], list) else [schema["type"]]
        return schema | {"type": list(dict.fromkeys([*own, *types]))}
    return {"anyOf": [*schema.get("anyOf", [schema]), {"type": list(types)}]} if schema else schema


def _validator(schema: Any) -> str:
    return getattr(schema["function"]["function"], "__name__", "")


def _any_case(words: Iterable[str]) -> str:
    spelt = ("".join(f"[{c.upper()}{c}]" if c.isalpha() else c for c in word) for word in words)
    return f"^({'|'.join(spelt)})$"


def _comments(model: type[BaseModel]) -> dict[str, str]:
    """The comment above each key's declaration."""
    own = (cls for cls in reversed(model.__mro__) if cls.__module__.startswith("e10agent."))
    found = re.findall(r"((?:^    # .*\n)+)    (\w+):", "".join(map(inspect.getsource, own)), re.MULTILINE)
    return {key.rstrip("_"): " ".join(text.replace("    # ", "").split()) for text, key in found}


class _AsWritten(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def str_schema(self, schema: Any) -> Schema:
        return dict(_TEXT)

    def bool_schema(self, schema: Any) -> Schema:
        return {"type": ["boolean", "string", "integer"], "pattern": _any_case(_YES_OR_NO), "maximum": 1}

    def int_schema(self, schema: Any) -> Schema:
        return _with(super().int_schema(schema), "string") | {"pattern": r"^\s*[-+]?\d[\w.]*\s*$"}

    def float_schema(self, schema: Any) -> Schema:
        return _with(super().float_schema(schema), "string") | {
            "pattern": r"^\s*[-+]?[\d.][\d_.eE+-]*\s*%?\s*$"
        }

    def literal_schema(self, schema: Any) -> Schema:
        return {"enum": list(schema["expected"])}

    def nullable_schema(self, schema: Any) -> Schema:
        return _with(self.generate_inner(schema["schema"]), "null")

    def function_after_schema(self, schema: Any) -> Schema:
        is_path = _validator(schema) == "_relative_to_config"
        return dict(_TEXT) if is_path else self.generate_inner(schema["schema"])

    def dict_schema(self, schema: Any) -> Schema:
        return {"type": "object", "additionalProperties": self.generate_inner(schema["values_schema"])}

    def function_plain_schema(self, schema: Any) -> Schema:
        return dict(_PLAIN.get(_validator(schema), {}))

    def function_before_schema(self, schema: Any) -> Schema:
        name, inner = _validator(schema), self.generate_inner(schema["schema"])
        if "enum" in inner:
            # It has further spellings.
            return {"anyOf": [inner, {"type": ["string", "number"]}]}
        if name == "_listed":
            return {"anyOf": [inner, inner["items"]]}
        if name == "_steps":
            return _with(inner | {"items": _with(inner["items"], *_TEXT["type"])}, *_TEXT["type"], "null")
        if name == "_empty_is_off":
            return inner | {"additionalProperties": _with(_TEXT, "null")}
        if name == "_tls_shorthand":
            inner["properties"]["tls"] = _with(inner["properties"]["tls"], "boolean", "string")
        return _with(inner, *_TEXT["type"]) if name in _SHORTHANDS else inner

    def default_schema(self, schema: Any) -> Schema:
        """Any key may be left empty. A duration's default is left out, since it is held in microseconds."""
        written, default = self.generate_inner(schema["schema"]), schema.get("default")
        is_as_written = isinstance(default, str | int | float) and default != "" and "examples" not in written
        return _with(written, "null") | ({"default": default} if is_as_written else {})

    def model_schema(self, schema: Any) -> Schema:
        written = _with(super().model_schema(schema), "null")
        keys = written["properties"]
        for key, comment in _comments(schema["cls"]).items():
            if key in keys:
                keys[key] = keys[key] | {"description": comment}
        if "profile" in keys:
            keys["profile"] = keys["profile"] | {"examples": list(ready_files())}
        return written
