"""Recognises the messages that say whether a sender is online, and finds the entity that each is about."""

from collections.abc import Mapping

from e10agent.e10.events import EntityKey
from e10agent.errors import BadEvent
from e10agent.mapping.mapper import name_of, tool_of
from e10agent.mapping.mqtt.payloads import Records
from e10agent.mapping.mqtt.routes import Match, Route
from e10agent.mapping.mqtt.tags import has_more_than_a_state, is_event
from e10agent.mapping.mqtt.wills import is_status_word, says_online, usual_status
from e10agent.protocols.mqtt.framing import Message
from e10agent.sources.mqtt.outages.evidence import USUAL_WILL, Evidence
from e10agent.sources.mqtt.outages.outage import Outage
from e10agent.sources.mqtt.redelivery import Redeliveries


class Statuses:
    def __init__(self, evidence: Evidence, outage: Outage, redeliveries: Redeliveries) -> None:
        self._evidence, self._outage, self._redeliveries = evidence, outage, redeliveries

    def read_listed(self, message: Message, match: Match) -> bool:
        """Read a message on one of `status_topics`. Return True if there is no more to read in it."""
        said, problems = [], []
        for status, names in match.statuses:
            try:
                said.append(is_online := says_online(message.payload, status))
            except BadEvent as problem:
                problems.append(problem)
                continue
            self._take(_entity_of(names), status.topic, message, is_online=is_online)
        if not (route := match.route):
            if not said:
                raise problems[0]
            return True
        if not said or not all(said):
            return bool(said)
        try:
            records = route.reader.records(message.payload, match.names)
        except BadEvent:
            return True
        # A code may mean both that the sender is online and a state.
        return not any(
            isinstance(one, dict) and (route.has_word_for(one["state"]) if "state" in one else is_event(one))
            for one in records
        )

    def read_usual(self, records: Records, route: Route, match: Match, message: Message) -> bool:
        """Read a usual will or birth on an ordinary topic. Return True if there is no more to read in it."""
        record = records[0] if records else {}
        if isinstance(record, BadEvent) or match.statuses:
            return False
        state, is_status = record.get("state"), match.on_status_level
        if is_status:
            is_status = not (self._evidence.senders_on(match.topic) or ("tag" in match.names and records))
        if not is_status and (
            has_more_than_a_state(record)
            or (state is not None and not (type(state) is str and len(state) < 50 and is_status_word(state)))
        ):
            return False
        if state is not None and route.has_word_for(state):
            return False
        names: dict[str, object] = {**match.names, **record}
        if is_status and names.get("module") == match.topic.rpartition("/")[2]:
            del names["module"]
        try:
            takes_flags = is_status and "signals" not in record
            is_online, entity = (
                usual_status(message.payload, state, takes_flags=takes_flags),
                _entity_of(names),
            )
        except BadEvent:
            return False
        if is_online is None:
            return False
        self._take(entity, USUAL_WILL, message, is_online=is_online)
        # The word may also be one of the tool's own states, which the profile lacks or maps with `*`.
        may_be_a_state = state is not None and route.has_states and not is_status
        return not may_be_a_state or (route.maps_any_word and not is_online)

    def _take(self, entity: EntityKey, topic: str, message: Message, *, is_online: bool) -> None:
        evidence = self._evidence
        evidence.status_came(entity, is_queued=bool(message.packet_id))
        if message.retained:
            evidence.retained_status(
                entity, topic, is_online=is_online, is_kept=self._outage.has_brought(message)
            )
        elif not (is_online and self._redeliveries.is_late(message)):
            evidence.status(entity, topic, is_online=is_online, has_waited=self._outage.has_held(message))


def _entity_of(names: Mapping[str, object]) -> EntityKey:
    return tool_of(names), name_of(names.get("module"), "module")
