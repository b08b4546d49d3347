"""What an MQTT source must know again after a restart. It is kept in the link's cursor."""

import base64
import secrets
import zlib

from pydantic import BaseModel, Field, ValidationError

from e10agent.e10.events import EntityKey

# An entity, and the entry of `status_topics` that speaks of it.
Witness = tuple[EntityKey, str]
# Stands for the will of a connection that had none, and so never arrives.
NO_WILL = "none"


class Device(BaseModel):
    """A Sparkplug device, or an edge node's own metrics. Only metrics that the profile uses are kept."""

    born: bool = Field(False, exclude=True)
    # Not saved: a birth can be missed in any outage.
    aliases: dict[int, str] = Field(default_factory=dict, exclude=True)
    signed: dict[str, int] = Field(default_factory=dict)
    entities: list[EntityKey] = Field(default_factory=list)


class Node(BaseModel):
    bd_seq: int | None = None
    # The bdSeq of a life that a birth ended before its death came, and until when that death is expected.
    late_death: tuple[int, int] | None = None
    devices: dict[str, Device] = Field(default_factory=dict)


class _Saved(BaseModel):
    """The defaults are what releases 0.1.0 and 0.2.0 did."""

    client_id: str = "e10-agent"
    broker: str = ""
    wills: list[str] = Field(default_factory=lambda: [NO_WILL])
    may_be_renumbered: bool = False
    anchor: str = ""
    uptime: int = 0
    subscribed: list[str] = Field(default_factory=list)
    requested: list[str] = Field(default_factory=list)
    heard_on: list[tuple[EntityKey, str]] = Field(default_factory=list)
    restored: list[tuple[EntityKey, tuple[int, bool]]] = Field(default_factory=list)
    offline: list[EntityKey] = Field(default_factory=list)
    statuses: list[tuple[Witness, bool]] = Field(default_factory=list)
    unqueued_wills: list[EntityKey] = Field(default_factory=list)
    state_topics: list[tuple[EntityKey, list[str]]] = Field(default_factory=list)
    first_ids: list[tuple[EntityKey, tuple[str, int | None]]] = Field(default_factory=list)
    unvouched: list[EntityKey] = Field(default_factory=list)
    nodes: dict[str, Node] = Field(default_factory=dict)


class Memory:
    """Whoever alters it calls `changed`."""

    def __init__(self, text: str = "") -> None:
        try:
            saved = _Saved.model_validate_json(zlib.decompress(base64.b64decode(text)))
        except (ValueError, zlib.error, ValidationError):
            # None yet, or the cursor of another kind of source that had this name.
            saved, text = _Saved(client_id=f"e10-agent-{secrets.token_hex(6)}"), ""
        # It is used unless the config has one. MQTT promises that a broker takes 23 characters.
        self.client_id = saved.client_id
        # These five are `Continuity`'s: the kind of broker, the topics of the agent's own wills that have
        # not arrived, whether a restart of NATS may be unjudged, the topic of the marker that is
        # left unacknowledged, and the last uptime in seconds.
        self.broker = saved.broker
        self.wills = saved.wills
        self.may_be_renumbered = saved.may_be_renumbered
        self.anchor = saved.anchor
        self.uptime = saved.uptime
        # Filters for which the broker's session is trusted to have kept everything, and all that it may have.
        self.subscribed = saved.subscribed
        self.requested = saved.requested
        # The filter that brought each entity's last state. Empty at QoS 0, which no session keeps.
        self.heard_on = dict(saved.heard_on)
        # The topics on which each entity has sent a state.
        self.state_topics = dict(saved.state_topics)
        # A checksum of each state taken from a retained message with no time, and whether it is outdated.
        self.restored = dict(saved.restored)
        # Whether each status topic last said online, and the entities that sent no state since an offline.
        self.statuses = dict(saved.statuses)
        self.offline = set(saved.offline)
        # Entities whose last status came at QoS 0. The broker would not queue their wills.
        self.unqueued_wills = set(saved.unqueued_wills)
        # Entities for which the present outage stays unknown, though the session was kept.
        self.unvouched = set(saved.unvouched)
        # Each entity's first id, or "" once it has had another; and a checksum of that event, or None
        # once a different one has had the same id.
        self.first_ids = dict(saved.first_ids)
        self.nodes = saved.nodes
        self._text = text

    def changed(self) -> None:
        self._text = ""

    def text(self) -> str:
        if not self._text:
            saved = _Saved.model_construct(
                client_id=self.client_id,
                broker=self.broker,
                wills=self.wills,
                may_be_renumbered=self.may_be_renumbered,
                anchor=self.anchor,
                uptime=self.uptime,
                unqueued_wills=sorted(self.unqueued_wills),
                state_topics=list(self.state_topics.items()),
                subscribed=self.subscribed,
                requested=self.requested,
                heard_on=list(self.heard_on.items()),
                restored=list(self.restored.items()),
                offline=sorted(self.offline),
                statuses=list(self.statuses.items()),
                first_ids=list(self.first_ids.items()),
                unvouched=sorted(self.unvouched),
                nodes=self.nodes,
            )
            self._text = base64.b64encode(zlib.compress(saved.model_dump_json().encode(), 1)).decode()
        return self._text
