"""Keys for running as a service: logs, web access and limits."""

import re
from fnmatch import fnmatchcase
from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, field_validator, model_validator

from e10agent.config.base import Mistake, Name, OneOrMore, RelativePath, Section, written_like
from e10agent.config.secrets import Secret

LogLevel = Literal["debug", "info", "warning", "error"]
LogFormat = Literal["console", "json"]


class Log(Section):
    level: LogLevel = "info"
    format: LogFormat = "console"


class ServerTls(Section):
    certificate: RelativePath
    key: RelativePath | None = None
    """The file of the private key. It is not needed if the certificate's file holds the key too."""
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


Network = Annotated[
    IPv4Network | IPv6Network, PlainValidator(_network), written_like("127.0.0.1", pattern=r"\S")
]


class LoginProxy(Section):
    """A proxy that logs people in, and is trusted to tell the agent their names."""

    addresses: Annotated[tuple[Network, ...], OneOrMore, Field(min_length=1)]
    header: Annotated[str, AfterValidator(_header_name)]
    """The HTTP header in which the proxy sends the person's name."""
    secret: Secret
    """The proxy sends this in X-E10-Proxy-Secret, because other users of its machine have its address too."""


class Web(Section):
    hosts: Annotated[tuple[Annotated[str, AfterValidator(_host_name)], ...], OneOrMore] = ()
    """More host names that a request without credentials may use, such as the name of a proxy."""
    tls: ServerTls | None = None
    read_token: Secret | None = None
    """A Bearer token for reading. If it is set, every route except the health probes needs credentials."""
    users: dict[str, Secret] = Field(default_factory=dict)
    """Each user's name and password. With users, every route except the health probes needs credentials."""
    write_token: Secret | None = None
    """The Bearer token for posting events and corrections. Without it, writing over HTTP is off."""
    login_proxy: LoginProxy | None = None
    writers: Annotated[tuple[Name, ...], OneOrMore] = ()
    """The people who may write without the token when they are logged in, as names or patterns."""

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
                raise Mistake((), "a user's name can't contain a colon; write NAME: PASSWORD, with a space")
        return users


class Limits(Section):
    discovered_entities: int = Field(10_000, ge=0)
    """The maximum number of tools and modules that the config does not list. Further ones are rejected."""
    queue_depth: int = Field(20_000, ge=1)
    """When this many events are waiting for the disk, the sources stop reading."""
    quarantine: int = Field(1000, ge=1)
    """The number of rejected messages that are kept."""
