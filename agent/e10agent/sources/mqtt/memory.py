"""What an MQTT source must still know after a restart. It is stored as JSON in the link's cursor."""

import base64
import secrets
import zlib
from functools import cached_property
from typing import Annotated, Any, Self, get_args

from pydantic import BaseModel, Field, GetCoreSchemaHandler, GetPydanticSchema
from pydantic_core import CoreSchema, core_schema

from e10agent.e10.events import EntityKey


def _pairs_schema(dict_type: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
    pairs = handler.generate_schema(list[tuple[get_args(dict_type)]])  # type: ignore[misc]
    to_pairs = core_schema.plain_serializer_function_ser_schema(lambda table: list(table.items()))
    return core_schema.no_info_after_validator_function(dict, pairs, serialization=to_pairs)


# JSON has no tuples as keys, so such a dict is stored as a list of pairs.
_AS_PAIRS = GetPydanticSchema(_pairs_schema)


class Device(BaseModel):
    """A Sparkplug device, or an edge node's own metrics. Only metrics that the profile uses are kept."""

    # These two are not stored, because a birth can be missed in any outage.
    born: bool = Field(False, exclude=True)
    aliases: dict[int, str] = Field({}, exclude=True)
    # The data type of each metric that is a signed integer.
    signed: dict[str, int] = {}
    entities: list[EntityKey] = []


class Node(BaseModel):
    bd_seq: int | None = None
    # If a birth came before the death of the previous connection: that connection's bdSeq, and the time
    # until which its death is expected.
    late_death: tuple[int, int] | None = None
    devices: dict[str, Device] = {}


class Memory(BaseModel):
    """Code that changes a field must call `changed`."""

    # This is used unless the config has a `client_id`.
    client_id: str

    # The kind of broker: "mosquitto", "nats", or empty while that is not known.
    broker: str = ""
    # The topics of the agent's own wills that have not arrived yet.
    wills: list[str] = []
    # Whether NATS may have restarted in an outage that is not judged yet.
    may_be_renumbered: bool = False
    # The topic of the marker that is left unacknowledged on NATS.
    anchor: str = ""
    # mosquitto's last uptime, in seconds.
    uptime: int = 0

    # The filters for which the session is trusted to have kept everything, and all filters that it may have.
    subscribed: list[str] = []
    requested: list[str] = []

    # The filter that brought each entity's last state. It is empty for QoS 0, which no session queues.
    heard_on: Annotated[dict[EntityKey, str], _AS_PAIRS] = {}
    # The topics on which each entity has sent a state.
    state_topics: Annotated[dict[EntityKey, list[str]], _AS_PAIRS] = {}
    # For a state from a retained message with no time: its checksum, and whether another state has followed.
    restored: Annotated[dict[EntityKey, tuple[int, bool]], _AS_PAIRS] = {}
    # For an entity and an entry of `status_topics`: whether its last status was online.
    statuses: Annotated[dict[tuple[EntityKey, str], bool], _AS_PAIRS] = {}
    # The entities that have sent no state since a status said offline.
    offline: set[EntityKey] = set()
    # The entities whose last status came at QoS 0. The broker would not queue their wills.
    unqueued_wills: set[EntityKey] = set()
    # The entities for which the present outage stays unknown, even if the broker lost nothing.
    unknown_in_outage: set[EntityKey] = Field(set(), alias="unvouched")
    # Each entity's first id, or "" once it has had another. With it goes a checksum of that event, or None
    # once a different event has had the same id.
    first_ids: Annotated[dict[EntityKey, tuple[str, int | None]], _AS_PAIRS] = {}
    nodes: dict[str, Node] = {}

    @classmethod
    def load(cls, text: str) -> Self:
        try:
            return cls.model_validate_json(zlib.decompress(base64.b64decode(text)))
        except (ValueError, zlib.error):
            # There is no cursor yet, or it is from another kind of source that had this name.
            # Every broker must accept a client id of up to 23 characters.
            return cls(client_id=f"e10-agent-{secrets.token_hex(6)}")

    @cached_property
    def text(self) -> str:
        return base64.b64encode(zlib.compress(self.model_dump_json(by_alias=True).encode(), 1)).decode()

    def changed(self) -> None:
        self.__dict__.pop("text", None)
