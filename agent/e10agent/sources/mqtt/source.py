"""Follows one broker, and connects again whenever a connection ends."""

import asyncio
from functools import partial

from e10agent.config.model import Config
from e10agent.config.mqtt import Broker
from e10agent.errors import UserError
from e10agent.sources.contract import Backoff, Link
from e10agent.sources.mqtt.client.connection import Connection
from e10agent.sources.mqtt.client.errors import (
    Closed,
    HungUp,
    NotListening,
    Refused,
    Silent,
    SubscriptionRefused,
    Unanswered,
    VersionRefused,
)
from e10agent.sources.mqtt.dispatcher import Dispatcher
from e10agent.sources.mqtt.session import Session
from e10agent.sources.mqtt.tls import tls_context

ANSWER_SECONDS = 10
# Some brokers never answer MQTT 5, so the first attempt with it has a shorter timeout.
TRIAL_SECONDS = 3
# After a connection that lasted this long, the waits between attempts start short again.
STEADY_SECONDS = 1
# Some brokers close the connection when a client lacks a permission. After this many connections that ended
# before the source was up, the next one uses no markers and asks only for the tools' topics.
TRIES_WITH_MARKERS = 2


class MqttSource:
    def __init__(self, broker: Broker, config: Config, link: Link) -> None:
        """Raises `UserError` for a password or certificate that can't be read."""
        if broker.password:
            broker.password.reveal()
        if broker.tls:
            tls_context(broker.tls)
        self._broker, self._config, self._link = broker, config, link
        self._speaks_version_5 = False

    async def run(self) -> None:
        # This can't be made in `__init__`: on a reload, the old source moves the cursor until it has stopped.
        dispatcher = Dispatcher(self._broker, self._config, self._link)
        # The client id must be on disk before the broker keeps anything under it.
        await dispatcher.save()
        backoff, cut_short = Backoff(), 0
        while True:
            session = None
            will = dispatcher.continuity.new_topic() if cut_short < TRIES_WITH_MARKERS else None
            try:
                connection = await self._connect(dispatcher.client_id, will)
                session = Session(connection, dispatcher, self._link, self._broker)
                await session.follow()
            except (Closed, UserError) as error:
                self._link.down(str(error))
                if session and session.was_up:
                    dispatcher.outage.saw_the_broker_stop = not isinstance(error, Silent)
                elif not isinstance(error, NotListening):
                    dispatcher.outage.saw_the_broker_stop = False
                if session and will and not (session.was_up or isinstance(error, SubscriptionRefused)):
                    cut_short += 1
                    continue
            if session:
                cut_short = 0
                if session.age_seconds > STEADY_SECONDS:
                    backoff.reset()
            await backoff.wait()

    async def _connect(self, client_id: str, will: str | None) -> Connection:
        try:
            return await self._negotiate(client_id, will)
        except (Refused, HungUp):
            if not will:
                raise
        # The will may be all that the broker objects to.
        return await self._negotiate(client_id, None)

    async def _negotiate(self, client_id: str, will: str | None) -> Connection:
        attempt = partial(self._open, client_id, will)
        if self._broker.protocol != "auto":
            return await attempt(self._broker.protocol == "5", ANSWER_SECONDS)
        spoke_version_5 = self._speaks_version_5
        try:
            connection = await attempt(True, ANSWER_SECONDS if spoke_version_5 else TRIAL_SECONDS)
        except (VersionRefused, Unanswered) as error:
            self._speaks_version_5 = False
            if spoke_version_5 and isinstance(error, Unanswered):
                # The broker is probably restarting. If it was replaced, the next attempt falls back.
                raise Closed(str(error)) from None
            return await attempt(False, ANSWER_SECONDS)
        self._speaks_version_5 = True
        return connection

    async def _open(
        self, client_id: str, will: str | None, version_5: bool, answer_seconds: float
    ) -> Connection:
        connection = Connection(self._broker, client_id, will, version_5)
        try:
            try:
                await connection.open(answer_seconds)
            finally:
                # In Python 3.11, aiomqtt's `wait_for` drops a cancellation that comes with the answer.
                if (task := asyncio.current_task()) and task.cancelling():
                    raise asyncio.CancelledError
        except BaseException:
            connection.close()
            raise
        return connection
