"""The base class of every section of a config or plan file, and the value types that sections share."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Annotated, Any, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetJsonSchemaHandler,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from e10agent.config.hints import nearest
from e10agent.text import composed
from e10agent.times import parse_duration

Location = tuple[str | int, ...]

# The JSON Schema of any single value. An editor parses `7` as a number, and `true` as a boolean.
TEXT_SCHEMA = {"type": ["string", "number", "boolean"]}

BACKSLASHES = "within double quotes a backslash starts an escape, so put a Windows path in single quotes"


class Mistake(ValueError):
    """An error that a validator found. `location` is the key's path within the validator's own section."""

    def __init__(self, location: Location, message: str) -> None:
        super().__init__(message)
        self.location = location


class UnknownKey(Mistake):
    pass


class Section(BaseModel):
    """A mapping whose unknown keys are errors. A key that is left empty keeps its default.

    The docstring below a key is its description in the JSON Schema, and so in the user's editor.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if data is None:
            return {}
        if not isinstance(data, dict):
            return data
        valid = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data:
            if key not in valid:
                raise _unknown(str(key), valid)
        return {key: value for key, value in data.items() if value is not None}


class SourceSection(Section):
    """The keys of one live source. The reader checks that each profile that it names exists."""

    profile: str | None = None
    """The profile that says how to read this source's messages."""

    def profile_uses(self) -> list[tuple[Location, str | None]]:
        """Return the place of each `profile` key within this section, with its value."""
        return [(("profile",), self.profile)]


def sources_in(section: Section) -> Iterator[tuple[Location, SourceSection]]:
    """Yield each source that is a key of `section` or is in a list under one, with its place."""
    for key, value in section:
        if isinstance(value, SourceSection):
            yield (key,), value
        elif isinstance(value, tuple):
            yield from (((key, n), item) for n, item in enumerate(value) if isinstance(item, SourceSection))


def _unknown(key: str, valid: list[str]) -> Mistake:
    word, *rest = re.split(r"[^\w.-]", key, maxsplit=1)
    if rest and word in valid:
        return UnknownKey((key,), f"unknown key; did you mean `{word}: `, with a colon and then a space?")
    return UnknownKey((key,), f"unknown key; {nearest(word, valid)}")


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _without_login(host: str) -> str:
    """Refuse a host that may include a password, because hosts are shown in logs, metrics and pages."""
    if re.search(r"[@=]|\S\s+\S", host):
        raise ValueError("give the host's name or address alone, with no user, password or other words")
    return host


def parse_address(value: object) -> Address:
    if isinstance(value, Address):
        return value
    host, _, port = _without_login(str(value)).strip().rpartition(":")
    if not host or not (port.isascii() and port.isdigit()) or int(port) > 65535:
        raise ValueError(f"{value!r} is not HOST:PORT, such as 127.0.0.1:19010")
    return Address(host.strip("[]"), int(port))


def parse_zone(value: object) -> tzinfo:
    if isinstance(value, tzinfo):
        return value
    name = str(value).strip()
    if name.upper() == "UTC":
        return UTC
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        hint = nearest(name, sorted(available_timezones()), otherwise="write one such as Asia/Taipei")
        raise ValueError(f"unknown time zone {name!r}; {hint}") from None


def _positive(duration: int) -> int:
    if duration <= 0:
        raise ValueError("must be longer than zero")
    return duration


def _relative_to_config(path: Path, info: ValidationInfo) -> Path:
    if any(character < " " for character in str(path)):
        raise ValueError(f"has a control character; {BACKSLASHES}")
    if re.match(r"[\w+]{2,}:/", path.as_posix()):
        raise ValueError("must be the path of a file, and not a URL")
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


def _share(value: object) -> object:
    if isinstance(value, str) and value.rstrip().endswith("%"):
        return float(value.rstrip(" %")) / 100
    return value


def is_more_than_a_host(text: str) -> bool:
    return "/" in text or text.count(":") == 1


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


class _OneOrMore(BeforeValidator):
    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        several = handler(schema)
        return {"anyOf": [several, several["items"]]}


@dataclass(frozen=True)
class Shorthand(BeforeValidator):
    """Converts another spelling to the usual one, such as `06:00` to `{start: 06:00}`."""

    # The JSON types that the other spelling may have.
    types: Sequence[str] = tuple(TEXT_SCHEMA["type"])

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return {"anyOf": [handler(schema), {"type": list(self.types)}]}


def written_like(*examples: str, **keywords: str) -> WithJsonSchema:
    """Describe, for the JSON Schema, a value that is written as text and converted by a validator."""
    return WithJsonSchema({"type": "string", "examples": list(examples), **keywords})


# Durations are converted to microseconds.
DurationOrZero = Annotated[
    int,
    PlainValidator(parse_duration),
    written_like("30s", "15m", "90d", pattern=r"^\s*([\d.]+\s*[A-Za-zµ]+\s*)+$"),
]
Duration = Annotated[DurationOrZero, AfterValidator(_positive)]
Zone = Annotated[tzinfo, PlainValidator(parse_zone), written_like("UTC", "Asia/Taipei")]
ListenAddress = Annotated[
    Address, PlainValidator(parse_address), written_like("127.0.0.1:19010", pattern=r".:\d+\s*$")
]
Host = Annotated[str, AfterValidator(lambda host: _without_login(host).strip("[]"))]
RelativePath = Annotated[Path, AfterValidator(_relative_to_config), WithJsonSchema(TEXT_SCHEMA)]
# The file is normalised to NFC when it is read, but an escape such as "\u0308" is expanded only after that.
Name = Annotated[str, AfterValidator(composed)]
# 0.9 or 90%.
Share = Annotated[float, BeforeValidator(_share)]
# Accepts a single value in place of a list of one.
OneOrMore = _OneOrMore(_listed)
