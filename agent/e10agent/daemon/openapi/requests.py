"""The types of the bodies that the API accepts. They only describe: the mapper does the real checking.

A request may use more spellings than an answer does. For example, a tool's name may be a number.
"""

from collections.abc import Iterable
from functools import reduce
from operator import or_
from typing import Annotated, Any, Literal, Required

from pydantic import ConfigDict, Field, with_config

from e10agent.history.edits.choosing import CHOOSING
from e10agent.history.edits.corrections import FIELDS_BY_ACTION
from e10agent.outputs.web.api_entities import typed_dict

_Name = str | int | None
_Time = Annotated[str | float | None, Field(description="ISO 8601, or a time since the Unix epoch.")]
# Every field that is not listed here is text.
_TYPES: dict[str, Any] = {
    "state": Annotated[_Name, Field(description="An E10 state, its abbreviation (UDT), or an E58 code.")],
    "author": Annotated[str | None, Field(description="Who makes the correction. A login overrides it.")],
    "measurements": dict[str, float] | None,
    **dict.fromkeys(("tool", "module", "id", "to_tool", "to_module"), _Name),
    **dict.fromkeys(("time", "end", "from", "to"), _Time),
    **dict.fromkeys(("cycles", "cycle_count", "rejects", "reject_count", "number"), int | None),
    **dict.fromkeys(("starting_production", "all", "dry_run"), bool | None),
}
_OF_CORRECTIONS_ONLY = ("action", "note", "author", "dry_run", "end", "group", "label")


def _body(name: str, fields: Iterable[str], **special: Any) -> Any:
    types = {field: _TYPES.get(field, str | None) for field in fields} | special
    return typed_dict(name, types, total=False)


def _correction(action: str, fields: tuple[str, ...]) -> Any:
    choosing = dict.fromkeys(CHOOSING if "group" in fields else (), _Name | list[_Name])
    name = f"{action.title().replace('-', '')}Correction"
    body = _body(name, fields, action=Required[Literal[action]], **choosing)
    return with_config(ConfigDict(extra="forbid", title=action))(body)


_EVENT_FIELDS = (name for name in FIELDS_BY_ACTION["post"] if name not in _OF_CORRECTIONS_ONLY)
_NATIVE_EVENT = _body("NativeEvent", (*_EVENT_FIELDS, "id"), tool=Required[_Name])

# By the route's name under /api/v1/.
REQUESTS: dict[str, Any] = {
    "events": _NATIVE_EVENT | list[_NATIVE_EVENT],  # type: ignore[valid-type]
    "corrections": reduce(or_, (_correction(*one) for one in FIELDS_BY_ACTION.items())),
}
