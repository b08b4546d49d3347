"""Keys for running as a service: logs, web access and limits."""

import re
from fnmatch import fnmatchcase
from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, field_validator, model_validator

from e10agent.config.base import Mistake, Name, OneOrMore, RelativePath, Section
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


def _network(value: object) -> IPv4Network | IPv6Network:
    try:
        return ip_network(str(value).strip())
    except ValueError:
        raise ValueError(
            "must be an IP address, such as 127.0.0.1, or a network, such as 10.2.0.0/16"
        ) from None


def _header_name(name: str) -> str:
    if not re.fullmatch(r"[\w-]+", name, re.ASCII):
        raise ValueError("must be the name of an HTTP header, such as X-Forwarded-User")
    return name


Network = Annotated[IPv4Network | IPv6Network, PlainValidator(_network)]


class LoginProxy(Section):
    """A proxy that logs people in, and is trusted to tell the agent their names."""

    addresses: Annotated[tuple[Network, ...], OneOrMore, Field(min_length=1)]
    # The header that has the person's name.
    header: Annotated[str, AfterValidator(_header_name)]
    # The proxy sends it in X-E10-Proxy-Secret. Its address is no proof: every user of its machine has that.
    secret: Secret


class Web(Section):
    # Further names by which a server without credentials may be asked, such as the name of its proxy.
    hosts: Annotated[tuple[Annotated[str, AfterValidator(_host_name)], ...], OneOrMore] = ()
    tls: ServerTls | None = None
    # With either of these two, every route but the probes needs credentials.
    read_token: Secret | None = None
    users: dict[str, Secret] = Field(default_factory=dict)
    # The Bearer token of the routes that write. Without one they are off.
    write_token: Secret | None = None
    login_proxy: LoginProxy | None = None
    # The people who may write without the token once they are logged in. These are names or patterns.
    writers: Annotated[tuple[Name, ...], OneOrMore] = ()

    def is_writer(self, login: str) -> bool:
        return any(fnmatchcase(login, pattern) for pattern in self.writers)

    @model_validator(mode="after")
    def _writers_can_write(self) -> Self:
        if self.writers and not (self.users or self.login_proxy):
            raise Mistake(("writers",), "nobody can log in; add `web.users` or `web.login_proxy`")
        if self.writers and not self.write_token:
            raise Mistake(("writers",), "writing over HTTP is off; add `web.write_token` to turn it on")
        return self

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
