"""Keys for MQTT: a broker, its topics, and the payload part of a profile."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from e10agent.config.base import (
    Duration,
    Host,
    Location,
    Mistake,
    OneOrMore,
    RelativePath,
    Section,
    Shorthand,
    SourceSection,
    is_more_than_a_host,
)
from e10agent.config.hints import nearest
from e10agent.config.secrets import Secret
from e10agent.times import HOUR, SECOND

SPARKPLUG_NAMESPACE = "spBv1.0"
PLACEHOLDERS = ("{tool}", "{module}", "{tag}")
MEASUREMENT, SIGNAL = "measurements.", "signals."
TAG_TARGETS = (
    *("state", "substate", "reason", "cause", "starting_production"),
    *("cycles", "cycle_count", "rejects", "reject_count"),
)

_ON, _OFF = ("true", "yes", "on"), ("false", "no", "off")
_BRACED = re.compile(r"\{[^{}]*\}")


def _host_alone(host: str) -> str:
    if is_more_than_a_host(host):
        raise ValueError("give the host's name or address alone; `port` and `tls` are keys of their own")
    return host


def _check_placeholders(text: str, allowed: tuple[str, ...]) -> None:
    found = _BRACED.findall(text)
    for placeholder in found:
        if placeholder not in allowed:
            raise ValueError(f"unknown placeholder {placeholder}; {nearest(placeholder, allowed)}")
        if found.count(placeholder) > 1:
            raise ValueError(f"{placeholder} is there twice")


def _topic_template(template: str) -> str:
    if not template or "\0" in template or len(template.encode()) > 65_535:
        raise ValueError("not an MQTT topic")
    if template.startswith("$share/"):
        raise ValueError("a shared subscription would split a tool's events between agents")
    _check_placeholders(template, PLACEHOLDERS)
    levels = template.split("/")
    for level in levels:
        if level not in (*PLACEHOLDERS, "+", "#") and not set(level).isdisjoint("{}+#"):
            raise ValueError(f"a placeholder or wildcard must fill a whole level, but {level!r} has more")
    if "#" in levels[:-1]:
        raise ValueError("# must be the last level")
    if levels[0] == SPARKPLUG_NAMESPACE:
        whole = len(levels) in (4, 5) or (len(levels) < 4 and levels[-1] == "#")
        if not whole or levels[2:3] not in ([], ["+"], ["#"]):
            raise ValueError("write a Sparkplug topic as spBv1.0/GROUP/+/NODE or spBv1.0/GROUP/+/NODE/DEVICE")
    return template


class _TopicEntry(Section):
    topic: Annotated[str, AfterValidator(_topic_template)]
    tool: str | None = None
    """The tool's name, for a topic that has no {tool}."""
    module: str | None = None
    """The module's name, for a topic that has no {module}."""


def _topic_alone(data: Any) -> Any:
    return {"topic": _topic_template(data)} if isinstance(data, str) else data


class Topic(_TopicEntry):
    profile: str | None = None

    @property
    def is_sparkplug(self) -> bool:
        return self.topic.startswith(f"{SPARKPLUG_NAMESPACE}/")


class StatusTopic(_TopicEntry):
    """A topic on which a tool, or its will, says whether the tool is connected."""

    tools: Annotated[tuple[str, ...], OneOrMore] = ()
    """The tools' names, if one will covers several tools, as a gateway's will does."""
    field: str = "status"
    """The dotted path of the status, if the payload is a JSON object."""
    online: Annotated[tuple[str, ...], OneOrMore] = ("online", "connected", "true", "1")
    offline: Annotated[tuple[str, ...], OneOrMore] = ("offline", "disconnected", "lost", "false", "0")

    @model_validator(mode="after")
    def _names_a_tool(self) -> Self:
        if not (self.tool or self.tools) and "{tool}" not in self.topic:
            raise ValueError(
                "say which tool this status is for: put {tool} in the topic, or set `tool` or `tools`"
            )
        if self.tool and self.tools:
            raise Mistake(("tools",), "set `tool` or `tools`, not both")
        return self


def _protocol_name(name: str) -> str:
    if not name.isascii() or not 0 < len(name) < 256:
        raise ValueError("an ALPN name has 1 to 255 ASCII characters")
    return name


class Tls(Section):
    ca: RelativePath | None = None
    """The certificate authority to trust, as a PEM file. By default the system's authorities are trusted."""
    certificate: RelativePath | None = None
    key: RelativePath | None = None
    key_password: Secret | None = None
    alpn: Annotated[tuple[Annotated[str, AfterValidator(_protocol_name)], ...], OneOrMore] = ()

    @model_validator(mode="after")
    def _key_has_a_certificate(self) -> Self:
        if (self.key or self.key_password) and not self.certificate:
            raise ValueError("a key needs its `certificate`")
        return self


def _tls_switch(value: object) -> object:
    word = str(value).lower()
    return None if word in _OFF else {} if word in _ON else value


def _version(version: object) -> str:
    return str(version).removesuffix(".0")


def _keepalive(duration: int) -> int:
    if not SECOND <= duration <= 18 * HOUR:
        raise ValueError("must be from 1s to 18h")
    return duration


def _url_path(path: str) -> str:
    if not re.fullmatch(r"/[!-~]*", path):
        raise ValueError("write the path alone, such as /mqtt, with no spaces")
    return path


class Broker(SourceSection):
    name: str | None = None
    host: Annotated[Host, AfterValidator(_host_alone)] = Field("127.0.0.1", min_length=1)
    port: int = Field(1883, ge=1, le=65535)
    """By default 1883, or 8883 with TLS. Over a WebSocket it is 80, or 443 with TLS."""
    client_id: str | None = Field(None, min_length=1, max_length=1000)
    """The name of the agent's session on the broker. By default each database has its own."""
    protocol: Annotated[Literal["auto", "5", "3.1.1"], Shorthand(_version, types=("string", "number"))] = (
        "auto"
    )
    username: str | None = None
    password: Secret | None = None
    tls: Annotated[Tls | None, Shorthand(_tls_switch, types=("boolean", "string"))] = None
    websocket_path: Annotated[str, AfterValidator(_url_path)] | None = None
    queue_limit: int | None = Field(None, ge=0)
    """This key has no effect. The agent finds out by itself whether the broker dropped messages."""
    keepalive: Annotated[Duration, AfterValidator(_keepalive)] = 20 * SECOND
    max_payload_bytes: int = Field(2**20, ge=1, le=2**26)
    topics: Annotated[tuple[Annotated[Topic, Shorthand(_topic_alone)], ...], OneOrMore] = Field(
        default_factory=lambda: (Topic(topic="e10/{tool}"), Topic(topic="e10/{tool}/{module}"))
    )
    status_topics: Annotated[tuple[Annotated[StatusTopic, Shorthand(_topic_alone)], ...], OneOrMore] = ()
    request_rebirth: bool = False
    """Allow the agent to publish Sparkplug's rebirth request."""

    @model_validator(mode="before")
    @classmethod
    def _default_port(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        plain_port, tls_port = (80, 443) if data.get("websocket_path") else (1883, 8883)
        tls = data.get("tls", False)
        if str(tls).lower() in _OFF:
            return {"port": plain_port} | data
        # An empty `tls:` turns TLS on, because falling back to plain text would be dangerous.
        return data | {"tls": True if tls is None else tls, "port": data.get("port") or tls_port}

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.password and self.username is None:
            raise Mistake(("password",), "a password needs a `username`")
        if not self.topics:
            raise Mistake(("topics",), "list at least one topic")
        return self

    @property
    def source_name(self) -> str:
        return self.name or f"{self.host}:{self.port}"

    def profile_uses(self) -> list[tuple[Location, str | None]]:
        of_topics = [(("topics", index, "profile"), topic.profile) for index, topic in enumerate(self.topics)]
        return [*super().profile_uses(), *of_topics]


class TagFields(Section):
    """The dotted paths of a tag's name, value, time and quality, within one item of a gateway's batch."""

    name: str = "id"
    value: str = "v"
    time: str = "t"
    quality: str = "q"


class PayloadProfile(Section):
    list_at: str | None = None
    """The dotted path of a list of events or tags in the payload. `a.*.b` means the `b` of each `a`."""
    tags: dict[str, str] = Field(default_factory=dict)
    """The name of each tag or Sparkplug metric, with the event field that gets its value."""
    tag_fields: TagFields = Field(default_factory=TagFields)
    good_qualities: Annotated[tuple[str, ...], OneOrMore] = ()
    """The qualities that count as good, as values or patterns. By default OPC's conventions apply."""

    @field_validator("tags")
    @classmethod
    def _tags_fill_fields(cls, tags: dict[str, str]) -> dict[str, str]:
        for name, target in tags.items():
            try:
                _check_placeholders(name, ("{tool}", "{module}"))
            except ValueError as error:
                raise Mistake((name,), str(error)) from None
            if target not in TAG_TARGETS and not (target.startswith(MEASUREMENT) and target != MEASUREMENT):
                hint = nearest(target, (*TAG_TARGETS, f"{MEASUREMENT}NAME"))
                raise Mistake((name,), f"a tag can't fill {target!r}; {hint}")
        return tags
