"""Runs the MQTT source, or its dispatcher alone, against a link that records what it is given."""

import asyncio
import contextlib
import itertools
import json
import struct
import time
from pathlib import Path

import psutil

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.config.reader import read_yaml
from e10agent.config.ready import ProfileFile
from e10agent.protocols.mqtt.framing import Message
from e10agent.sources.contract import LastState
from e10agent.sources.mqtt.dispatcher import Dispatcher
from e10agent.sources.mqtt.outages.continuity import UPTIME, VERSION
from e10agent.sources.mqtt.source import MqttSource
from support.processes import wait_for

PROFILES = Path(__file__).parents[2] / "config" / "profiles"


def ready_profile(name):
    return read_yaml(PROFILES / f"{name}.yaml", ProfileFile).profiles[name]


class _Receipt:
    def __init__(self, link):
        self._link = link

    def then(self, callback):
        if self._link.disk_works:
            callback()
        else:
            self._link.waiting.append(callback)

    def __await__(self):
        settled = asyncio.Event()
        self.then(settled.set)
        return settled.wait().__await__()


class RecordingLink:
    name = "broker"

    def __init__(self, cursor=None):
        self.cursor = cursor
        self.events, self.rejected, self.contact, self.ups, self.downs, self.waiting = [], [], [], [], [], []
        self.passed_over, self.backdated = [], []
        self.causes = set()
        self.last_contact = now()
        self.is_up = False
        self.disk_works = True

    def repair_disk(self):
        self.disk_works = True
        while self.waiting:
            self.waiting.pop(0)()

    @property
    def states(self):
        return [(event.tool, str(event.state)) for event in self.events if event.state]

    def submit(self, events, cursor=None):
        self.events += events
        self.cursor = cursor or self.cursor
        return _Receipt(self)

    def reject(self, payload, reason, place):
        self.rejected.append((place, reason))
        return _Receipt(self)

    async def room(self):
        pass

    def up(self, *, nothing_missed=False, but=()):
        self.is_up, self.last_contact = True, now()
        self.ups.append((nothing_missed, sorted(but)))

    def down(self, reason):
        self.is_up = False
        self.downs.append(reason)

    def heard(self):
        if self.is_up:
            self.last_contact = now()

    def last_state(self, tool, module):
        states = [
            LastState(e.time, e.state, e.substate) for e in self.events if e.state and e[:2] == (tool, module)
        ]
        return max(reversed(states), key=lambda state: state.time, default=None)

    def unmatched(self, kind, name):
        self.passed_over.append((kind, name))

    def lose(self, tool, module, why, *, since=None):
        self.contact.append(("lost", tool, module))
        self.causes.add((tool, why))
        if since is not None:
            self.backdated.append(tool)

    def regain(self, tool, module, why):
        if (tool, why) in self.causes:
            self.causes.remove((tool, why))
            self.contact.append(("regained", tool, module))


def config_with(broker, profile=None, **rest):
    profiles = {"profiles": {"site": profile}} if profile else {}
    broker = broker | ({"profile": "site"} if profile else {})
    return Config.model_validate({"mqtt": [broker], **profiles, **rest})


class Feed:
    """A dispatcher with no connection, behind a mosquitto that has been running for long.

    `restart` makes a new one from nothing but the cursor.
    """

    _will, _has_backlog = None, False

    def __init__(self, profile=None, **broker):
        self.config = config_with(broker, profile)
        self.link = RecordingLink()
        self._packet_ids = itertools.count(1)
        self.restart(session_kept=False)

    def reconnect(self, *, session_kept=True, has_will=True, uptime=10**6):
        """What is sent from here to `end_backlog` is the backlog."""
        self.dispatcher = Dispatcher(self.config.mqtt[0], self.config, self.link)
        last_will, self._will = self._will, self.dispatcher.continuity.new_topic()
        self.dispatcher.reconnected(self._will, session_kept=session_kept)
        self._has_backlog = True
        if uptime is not None:
            self.send(VERSION, "mosquitto version 2.0.11", qos=0, retained=True)
            self.send(UPTIME, f"{uptime} seconds", qos=0, retained=True)
        if session_kept and has_will:
            self.send(last_will, "")

    def drop(self):
        """The broker drops a message."""
        next(self._packet_ids)

    def end_backlog(self, *, has_marker=True):
        """Retained messages come after this."""
        if self._has_backlog:
            self._has_backlog = False
            self.dispatcher.continuity.expect_marker(marker := self.dispatcher.continuity.new_topic())
            if has_marker:
                self.send(marker, "")
            self.dispatcher.outage.end_backlog()
            self.dispatcher.outage.apply_evidence()

    def judge(self):
        """Return whether nothing was missed, and the entities that are exceptions."""
        self.end_backlog()
        self.dispatcher.judge()
        return self.link.ups[-1]

    def restart(self, *, session_kept):
        self.reconnect(session_kept=session_kept)
        return self.judge()

    def send(self, topic, payload, *, qos=1, packet_id=None, **flags):
        if not isinstance(payload, bytes):
            payload = (payload if isinstance(payload, str) else json.dumps(payload)).encode()
        packet_id = packet_id or (next(self._packet_ids) if qos else 0)
        before = len(self.link.events)
        messages = [Message(topic.encode(), payload, packet_id, **flags)]
        self.dispatcher.arrived(messages)
        self.dispatcher.take(messages)
        return self.link.events[before:]


def producing(*topics, profile=None, **broker):
    feed = Feed(profile, **broker)
    for topic in topics:
        assert feed.send(topic, "PRD")
    feed.restart(session_kept=True)
    return feed


async def drained(broker, link, topic="e10/LAST"):
    """Returns once everything published so far has come."""
    before = link.states.count(("LAST", "standby"))
    broker.publish(topic, "SBY")
    await until(lambda: link.states.count(("LAST", "standby")) > before)


def aged(broker):
    """mosquitto's uptime is in whole seconds, so it shows nothing while the broker is very young."""
    born = psutil.Process(broker.process.pid).create_time()
    wait_for(lambda: time.time() - born > 3.5)
    return broker


async def until(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        await asyncio.sleep(0.01)


@contextlib.asynccontextmanager
async def following(broker, link=None, *, wait=True):
    """The real source on a real connection."""
    config, link = config_with(broker), link or RecordingLink()
    link.is_up = False
    task = asyncio.create_task(MqttSource(config.mqtt[0], config, link).run())
    try:
        await until(lambda: not wait or link.is_up or task.done())
        yield link
    finally:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task
        link.heard()


# Sparkplug B, written from the wire format so that it shares nothing with the agent's decoder.

_VALUE_FIELDS = {int: 10, float: 13, bool: 14, str: 15, list: 18}
_METRIC_FIELDS = {"alias": 2, "time": 3, "datatype": 4, "historical": 5, "null": 7, "long": 11}


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _field(number, value):
    if isinstance(value, float):
        return _varint(number << 3 | 1) + struct.pack("<d", value)
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    if isinstance(value, list):
        value = b"".join(_field(2, member) for member in value)
    data = value.encode() if isinstance(value, str) else value
    return _varint(number << 3 | 2) + _varint(len(data)) + data


def metric(name=None, value=None, quality=None, **fields):
    """A list of metrics as the value makes a template."""
    parts = [_field(_METRIC_FIELDS[key], number) for key, number in fields.items()]
    if name:
        parts.append(_field(1, name))
    if value is not None:
        parts.append(_field(_VALUE_FIELDS[type(value)], value))
    if quality is not None:
        parts.append(_field(9, _field(1, "Quality") + _field(2, _field(3, quality))))
    return b"".join(parts)


def compressed(body, seq=None):
    return sparkplug(seq) + _field(4, "SPBV1.0_COMPRESSED") + _field(5, body)


def sparkplug(seq, *metrics, time=None):
    numbers = [_field(number, value) for number, value in ((1, time), (3, seq)) if value is not None]
    return b"".join(numbers + [_field(2, item) for item in metrics])
