"""Keys for running as a service: logs, web access and limits."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, field_validator, model_validator

from e10agent.config.base import Mistake, OneOrMore, RelativePath, Section
from e10agent.config.secrets import Secret

LogLevel = Literal["debug", "info", "warning", "error"]
LogFormat = Literal["console", "json"]


class Log(Section):
    level: LogLevel = "info"
    format: LogFormat = "console"


class ServerTls(Section):
    certificate: RelativePath
    # Without it, the key is in the certificate's file.
    key: RelativePath | None = None
    key_password: Secret | None = None


def _host_name(name: str) -> str:
    if not re.fullmatch(r"[\w.-]+", name, re.ASCII):
        raise ValueError("must be one whole name, such as e10.fab.example, with no scheme, port or wildcard")
    return name


class Web(Section):
    # Further names by which a server without credentials may be asked, such as the name of its proxy.
    hosts: Annotated[tuple[Annotated[str, AfterValidator(_host_name)], ...], OneOrMore] = ()
    tls: ServerTls | None = None
    # With either of these two, every route but the probes needs credentials.
    read_token: Secret | None = None
    users: dict[str, Secret] = Field(default_factory=dict)
    # The Bearer token of the routes that write. Without one they are off.
    write_token: Secret | None = None

    @model_validator(mode="before")
    @classmethod
    def _protection_is_not_left_empty(cls, data: Any) -> Any:
        for key in ("tls", "read_token", "users"):
            if isinstance(data, dict) and key in data and not data[key]:
                raise Mistake((key,), "is empty, which would leave the server open; fill it in or remove it")
        return data

    @field_validator("users")
    @classmethod
    def _names_fit_basic_auth(cls, users: dict[str, Secret]) -> dict[str, Secret]:
        for name in users:
            if ":" in name:
                raise Mistake((), "a user's name can't hold a colon; write NAME: PASSWORD, with a space")
        return users


class Limits(Section):
    # Entities that the config does not name. Events of further ones are rejected.
    discovered_entities: int = Field(10_000, ge=0)
    # Events waiting for the disk, beyond which sources are made to wait.
    queue_depth: int = Field(20_000, ge=1)
    # Rejected messages that are kept.
    quarantine: int = Field(1000, ge=1)
