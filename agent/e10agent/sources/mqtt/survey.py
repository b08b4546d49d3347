"""Listens to a broker, and counts its topics, the shapes of their payloads and the values in them."""

import asyncio
import contextlib
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import aiomqtt
from paho.mqtt.reasoncodes import ReasonCode

from e10agent.config.mqtt import Broker
from e10agent.errors import BadEvent, UserError
from e10agent.mapping.drafts.variables import Variable, is_state_name
from e10agent.mapping.records import field_at
from e10agent.protocols.json_documents import MAX_ITEMS, parse_document
from e10agent.protocols.mqtt import sparkplug as wire
from e10agent.sources.mqtt.tls import tls_context
from e10agent.times import SECOND

MAX_TOPICS, MAX_VARIABLES = 5000, 20_000
# The name of a Sparkplug metric begins with this, if only its alias is known.
UNNAMED = "alias "

_QUEUED_MESSAGES = 10_000
_LISTED_VALUES = 4
# What gateways call the parts of a tag.
_TAG_KEYS = {
    "name": ("id", "tag", "tagname", "tag_name", "name", "nodeid", "displayname", "key", "address"),
    "value": ("v", "value", "val"),
    "time": ("t", "ts", "time", "timestamp", "sourcetimestamp"),
    "quality": ("q", "quality", "qc", "statuscode"),
}


class Shape(StrEnum):
    BARE = "bare value"
    JSON = "JSON"
    TAGS = "list of tags"
    SPARKPLUG = "Sparkplug B"
    UNREADABLE = "unreadable"


class Form(NamedTuple):
    """A payload's shape, with the keys that a profile needs for it."""

    shape: Shape
    list_at: str = ""
    tag_fields: tuple[tuple[str, str], ...] = ()


@dataclass
class SeenTopic:
    messages: int = 0
    retained: int = 0
    # By JSON path, tag name or metric name. The name of a bare value is empty.
    variables: dict[str, Variable] = field(default_factory=dict)
    # The metric names and data types from a Sparkplug birth message.
    aliases: dict[int, str] = field(default_factory=dict)
    types: dict[str, int] = field(default_factory=dict)


class BrokerSurvey:
    def __init__(self, max_payload_bytes: int) -> None:
        self._max_bytes = max_payload_bytes
        # In a Sparkplug topic, `+` replaces the message type, so that births and data are counted together.
        self.topics: dict[tuple[str, Form], SeenTopic] = {}
        self.messages = self._variables = 0
        self.is_truncated = False

    def take(self, topic: str, payload: bytes, *, is_retained: bool) -> None:
        address = wire.Address.of(topic)
        if not payload or (topic.startswith("spBv1.0/") and not address):
            return
        self.messages += 1
        values: list[tuple[str, object]]
        try:
            if len(payload) > self._max_bytes:
                raise BadEvent("the payload is longer than `max_payload_bytes`")
            if address:
                topic, form = topic.replace(f"/{address.kind}/", "/+/", 1), Form(Shape.SPARKPLUG)
                values = list(_metrics(wire.decode(payload, self._max_bytes), self._topic(topic, form)))
            else:
                form, values = _form_and_values(parse_document(payload))
        except BadEvent as error:
            form, values = Form(Shape.UNREADABLE), [("", str(error))]
        seen = self._topic(topic, form)
        seen.messages, seen.retained = seen.messages + 1, seen.retained + is_retained
        for name, value in values:
            if name not in seen.variables and self._has_room(self._variables, MAX_VARIABLES):
                self._variables += 1
                seen.variables[name] = Variable(name)
            if value is not None and name in seen.variables:
                seen.variables[name].add(
                    self.messages, str(value).lower() if type(value) is bool else str(value)
                )

    def _topic(self, topic: str, form: Form) -> SeenTopic:
        if (topic, form) not in self.topics and not self._has_room(len(self.topics), MAX_TOPICS):
            return SeenTopic()
        return self.topics.setdefault((topic, form), SeenTopic())

    def _has_room(self, size: int, limit: int) -> bool:
        self.is_truncated |= size >= limit
        return size < limit


def _metrics(payload: object, seen: SeenTopic) -> Iterator[tuple[str, object]]:
    for metric in getattr(payload, "metrics", ()):
        name = wire.name_of(metric)
        if name and metric.HasField("alias") and len(seen.aliases) < MAX_VARIABLES:
            seen.aliases[metric.alias] = name
        for path, leaf in wire.leaves(
            name or seen.aliases.get(metric.alias, f"{UNNAMED}{metric.alias}"), metric
        ):
            if leaf.datatype in wire.SIGNED_BITS and len(seen.types) < MAX_VARIABLES:
                seen.types[path] = leaf.datatype
            yield path, wire.value_of(leaf, seen.types.get(path, 0))


def _form_and_values(document: object) -> tuple[Form, list[tuple[str, object]]]:
    if not isinstance(document, dict | list):
        return Form(Shape.BARE), [("", document)]
    leaves = list(_leaves(document, ""))
    plain = [(path, value) for path, value in leaves if not isinstance(value, list)]
    for list_at, items in ((path, value[:MAX_ITEMS]) for path, value in leaves if isinstance(value, list)):
        keys = {key.lower(): key for key in items[0]}
        parts = {
            part: keys[name] for part, names in _TAG_KEYS.items() for name in reversed(names) if name in keys
        }
        if "name" in parts and "value" in parts:
            if isinstance(inner := items[0][parts["value"]], dict) and "Value" in inner:
                # OPC UA's DataValue.
                outer = parts["value"]
                parts |= {"value": f"{outer}.Value", "time": f"{outer}.SourceTimestamp"}
            tags = [(str(item.get(parts["name"], "")), field_at(item, parts["value"])) for item in items]
            return Form(Shape.TAGS, list_at, tuple(parts.items())), tags
        listed = [pair for item in items for pair in _leaves(item, "") if not isinstance(pair[1], list)]
        # If the payload has a state outside the list, the list holds only details and is not read.
        if not any(is_state_name(path) for path, _ in plain):
            return Form(Shape.JSON, list_at), plain + listed
    return Form(Shape.JSON), plain


def _leaves(node: object, path: str) -> Iterator[tuple[str, object]]:
    """Yield each value with its dotted path. A list of objects counts as one value."""
    if isinstance(node, list) and node and all(isinstance(item, dict) for item in node):
        yield path, node
    elif isinstance(node, dict | list):
        for key, value in node.items() if isinstance(node, dict) else enumerate(node[:_LISTED_VALUES]):
            yield from _leaves(value, f"{path}.{key}" if path else str(key))
    else:
        yield path, node


async def listen(
    broker: Broker, filters: Sequence[str], duration: int, timeout: int, survey: BrokerSurvey
) -> None:
    """Subscribe at QoS 0, in a clean session that ends with the connection. Nothing is published."""
    is_version_5 = broker.protocol == "5"
    client = aiomqtt.Client(
        broker.host,
        broker.port,
        identifier=broker.client_id,
        protocol=aiomqtt.ProtocolVersion.V5 if is_version_5 else aiomqtt.ProtocolVersion.V311,
        clean_session=None if is_version_5 else True,
        username=broker.username,
        password=broker.password.reveal() if broker.password else None,
        tls_context=tls_context(broker.tls) if broker.tls else None,
        transport="websockets" if broker.websocket_path else "tcp",
        websocket_path=broker.websocket_path,
        timeout=timeout / SECOND,
        max_queued_incoming_messages=_QUEUED_MESSAGES,
        logger=logging.Logger("probe", logging.CRITICAL + 1),
    )
    try:
        async with client:
            for one in filters:
                if any(
                    isinstance(code, ReasonCode) and code.is_failure for code in await client.subscribe(one)
                ):
                    raise UserError(
                        f"the broker refused the subscription to {one!r}. "
                        "Use --topic to name topics that this user may read"
                    )
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(duration / SECOND):
                    async for message in client.messages:
                        survey.take(message.topic.value, message.payload, is_retained=message.retain)
    except (aiomqtt.MqttError, ValueError) as error:
        hint = "if the broker needs TLS or a password, put it in a config file and add --config"
        raise UserError(f"{broker.host}:{broker.port}: {error}; {hint}") from None
