"""The part of Sparkplug B's protobuf payload that the agent needs.

The schema is built here, not generated, so it works with any release of the protobuf library.
"""

import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from e10agent.errors import BadEvent

NAMESPACE = "spBv1.0"
# Bits by data type, for Int8, Int16, Int32 and Int64. They travel in unsigned fields.
SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
MAX_TEMPLATE_DEPTH = 16
SEQUENCE_LENGTH = 256
BIRTHS = ("NBIRTH", "DBIRTH")

_NUMBERED = (*BIRTHS, "NDATA", "DDATA", "DDEATH")
_BOOLEAN = 11
_COMPRESSED = b"SPBV1.0_COMPRESSED"
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS
_GOOD_QUALITIES = range(192, 256)
_SCHEMA = {
    "Payload": {
        1: "uint64 timestamp",
        2: "repeated Metric metrics",
        3: "uint64 seq",
        4: "bytes uuid",
        5: "bytes body",
    },
    "Metric": {
        1: "bytes name",
        2: "uint64 alias",
        3: "uint64 timestamp",
        4: "uint32 datatype",
        5: "bool is_historical",
        7: "bool is_null",
        9: "Properties properties",
        10: "oneof uint32 int_value",
        11: "oneof uint64 long_value",
        12: "oneof float float_value",
        13: "oneof double double_value",
        14: "oneof bool boolean_value",
        15: "oneof bytes string_value",
        18: "oneof Template template_value",
    },
    "Template": {2: "repeated Metric metrics", 5: "bool is_definition"},
    "Properties": {1: "repeated bytes keys", 2: "repeated Property values"},
    "Property": {3: "uint32 int_value"},
}


class Address(NamedTuple):
    """A Sparkplug topic, taken apart. `node` is `GROUP/NODE`, and `device` is empty for the node itself."""

    kind: str
    node: str
    device: str

    @classmethod
    def of(cls, topic: str) -> "Address | None":
        """None for commands, hosts' states and anything else that no edge node reports."""
        levels = topic.split("/")
        if len(levels) < 4 or levels[0] != NAMESPACE or levels[2] not in (*_NUMBERED, "NDEATH"):
            return None
        if len(levels) != (5 if levels[2].startswith("D") else 4):
            return None
        return cls(levels[2], f"{levels[1]}/{levels[3]}", "".join(levels[4:]))

    @property
    def default_tool(self) -> str:
        return self.device or self.node.partition("/")[2]


def _payload_class() -> Any:
    kinds = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for message_name, fields in _SCHEMA.items():
        message = file.message_type.add(name=message_name)
        for number, declaration in fields.items():
            *marks, kind, name = declaration.split()
            label = kinds.LABEL_REPEATED if "repeated" in marks else kinds.LABEL_OPTIONAL
            field = message.field.add(name=name, number=number, label=label)
            if kind in _SCHEMA:
                field.type, field.type_name = kinds.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(kinds, f"TYPE_{kind.upper()}")
            if "oneof" in marks:
                field.oneof_index = 0
        if message_name == "Metric":
            message.oneof_decl.add(name="value")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


_Payload = _payload_class()


def decode(data: bytes, max_bytes: int) -> Any:
    """The payload, or the one that is compressed inside it."""
    outer = _parse(data)
    if outer.uuid != _COMPRESSED:
        return outer
    inflater = zlib.decompressobj(_GZIP_OR_ZLIB)
    try:
        body = inflater.decompress(outer.body, max_bytes + 1)
    except zlib.error:
        raise BadEvent("the compressed Sparkplug payload is neither GZIP nor DEFLATE") from None
    if len(body) > max_bytes:
        raise BadEvent(f"the Sparkplug payload unpacks to more than `max_payload_bytes`, {max_bytes}")
    if not inflater.eof:
        raise BadEvent("the compressed Sparkplug payload is cut short")
    inner = _parse(body)
    if inner.uuid == _COMPRESSED:
        raise BadEvent("the Sparkplug payload is compressed twice")
    for field in ("seq", "timestamp"):
        if outer.HasField(field) and not inner.HasField(field):
            setattr(inner, field, getattr(outer, field))
    return inner


def _parse(data: bytes) -> Any:
    try:
        return _Payload.FromString(data)
    except DecodeError:
        raise BadEvent("the payload is not Sparkplug B protobuf") from None


def rebirth_request(milliseconds: int) -> bytes:
    payload = _Payload(timestamp=milliseconds)
    payload.metrics.add(
        name=b"Node Control/Rebirth", timestamp=milliseconds, datatype=_BOOLEAN, boolean_value=True
    )
    return bytes(payload.SerializeToString())


def name_of(metric: Any) -> str:
    return str(metric.name.decode(errors="replace"))


def leaves(name: str, metric: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """The metric itself, or a template's members under the names `template/member`."""
    if not metric.HasField("template_value"):
        yield name, metric
    elif depth == MAX_TEMPLATE_DEPTH:
        raise BadEvent(f"its templates are nested deeper than {MAX_TEMPLATE_DEPTH}")
    elif not metric.template_value.is_definition:
        for member in metric.template_value.metrics:
            yield from leaves(f"{name}/{name_of(member)}", member, depth + 1)


def value_of(metric: Any, datatype: int) -> object:
    """None for a value that is null, of bad quality, or no number or text."""
    field = metric.WhichOneof("value")
    if field is None or metric.is_null:
        return None
    for key, setting in zip(metric.properties.keys, metric.properties.values, strict=False):
        if key == b"Quality" and setting.HasField("int_value") and setting.int_value not in _GOOD_QUALITIES:
            return None
    value: Any = getattr(metric, field)
    if field == "string_value":
        return str(value.decode(errors="replace"))
    if field == "float_value":
        # The shortest decimal that a 32-bit float stands for: 0.1, not 0.10000000149.
        return float(f"{value:.7g}") if not value.is_integer() else float(value)
    if type(value) is int and (bits := SIGNED_BITS.get(datatype)):
        half = 1 << bits - 1
        return int((value + half) % (2 * half) - half)
    return value
