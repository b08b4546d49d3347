"""Passwords and tokens. They come from the config, a file or the environment, and are never shown."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import GetCoreSchemaHandler, PlainSerializer, PlainValidator, ValidationInfo

from e10agent.config.base import TEXT_SCHEMA, Mistake
from e10agent.config.hints import nearest
from e10agent.config.quoting import MASK
from e10agent.errors import UserError
from e10agent.text import decode

MAX_BYTES = 65_535
_USUAL_VARIABLE = re.compile(r"[A-Z][A-Z0-9]*(_[A-Z0-9]+)+")


@dataclass(frozen=True, repr=False)
class Secret:
    """A config value written as text, as `{file: PATH}` or as `{env: NAME}`.

    It is read when it is used, so a rotated file takes effect, and a report needs no access to it.
    """

    _given: str
    origin: Literal["inline", "file", "env"] = "inline"
    # The config's key, for messages.
    key: str = "env"

    def reveal(self) -> str:
        """Return the secret. Raise `UserError` if its file or variable is missing or empty."""
        if self.origin == "inline":
            return self._given
        if self.origin == "env":
            if value := os.environ.get(self._given):
                return value
            # Text that does not look like a variable's name may be the secret itself, so don't show it.
            name = self._given if _USUAL_VARIABLE.fullmatch(self._given) else f"named in `{self.key}`"
            raise UserError(f"the environment variable {name} should hold a secret, but is not set")
        try:
            with open(self._given, "rb") as file:
                data = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise UserError(f"{self._given}: can't read the secret: {error.strerror}") from None
        if len(data) > MAX_BYTES:
            raise UserError(f"{self._given}: too long for a secret, at over {MAX_BYTES} bytes")
        if value := decode(data, self._given).rstrip("\r\n"):
            return value
        raise UserError(f"{self._given}: should hold a secret, but is empty")

    def __repr__(self) -> str:
        return MASK

    @classmethod
    def __get_pydantic_core_schema__(cls, _source: Any, handler: GetCoreSchemaHandler) -> Any:
        return handler.generate_schema(Annotated[Any, PlainValidator(_read_secret), PlainSerializer(repr)])

    @classmethod
    def __get_pydantic_json_schema__(cls, _schema: Any, _handler: Any) -> dict[str, Any]:
        return {
            "type": [*TEXT_SCHEMA["type"], "object"],
            "properties": {"file": TEXT_SCHEMA, "env": TEXT_SCHEMA},
            "additionalProperties": False,
            "minProperties": 1,
            "maxProperties": 1,
        }


def _read_secret(value: object, info: ValidationInfo) -> Secret:
    if isinstance(value, Secret):
        return value
    if isinstance(value, str) and value:
        return Secret(value)
    if isinstance(value, dict) and len(value) == 1:
        ((origin, given),) = value.items()
        # A key with no value may be the secret itself, in braces: don't repeat it.
        if isinstance(given, str) and given:
            if origin == "env":
                return Secret(given, "env", info.field_name or "env")
            if origin == "file":
                folder: Path = (info.context or {}).get("folder", Path())
                return Secret(str(folder / Path(given).expanduser()), "file")
            raise Mistake((), f"unknown key; {nearest(str(origin), ('file', 'env'))}")
    raise ValueError("must be the secret as text, {file: PATH} or {env: NAME}")
