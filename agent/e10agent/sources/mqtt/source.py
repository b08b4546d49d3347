"""Follows one broker for ever, over one connection after another."""

import asyncio
import time

from e10agent.config.model import Config
from e10agent.config.mqtt import Broker
from e10agent.errors import UserError
from e10agent.sources.contract import Backoff, Link
from e10agent.sources.mqtt.connection import (
    Closed,
    Connection,
    SubscriptionRefused,
    TakenOver,
    Unanswered,
    VersionRefused,
)
from e10agent.sources.mqtt.dispatcher import Dispatcher
from e10agent.sources.mqtt.session import Session
from e10agent.sources.mqtt.tls import tls_context

ANSWER_SECONDS = 10
# Some brokers never answer MQTT 5, so a first try of it is given less time.
TRIAL_SECONDS = 3
# After a connection that lasted this long, the waits start short again.
STEADY_SECONDS = 1
# Two clients with one id throw each other off within this long, and most brokers do not say why.
TURN_SECONDS = 15
# A bad network seldom goes on so for this long, with no attempt that fails.
RIVALRY_SECONDS = 120
_RIVALRY = "the broker keeps hanging up, as it does when another client has the same `client_id`"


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
        # Made only now: on a reload, this source's forerunner moves the cursor until it has stopped.
        dispatcher = Dispatcher(self._broker, self._config, self._link)
        backoff, last_steady = Backoff(), time.monotonic()
        while True:
            session = None
            try:
                session = Session(await self._connect(), dispatcher, self._link, self._broker)
                await session.follow()
            except (Closed, UserError) as error:
                if (
                    not session
                    or session.age_seconds > TURN_SECONDS
                    or isinstance(error, SubscriptionRefused)
                ):
                    last_steady = time.monotonic()
                reason = _RIVALRY if time.monotonic() - last_steady > RIVALRY_SECONDS else str(error)
                self._link.down(reason)
                if reason is _RIVALRY or isinstance(error, TakenOver):
                    dispatcher.doubt(reason)
                    dispatcher.save()
            if session and session.age_seconds > STEADY_SECONDS:
                backoff.reset()
            await backoff.wait()

    async def _connect(self) -> Connection:
        if self._broker.protocol != "auto":
            return await self._open(self._broker.protocol == "5", ANSWER_SECONDS)
        spoke_version_5 = self._speaks_version_5
        try:
            connection = await self._open(True, ANSWER_SECONDS if spoke_version_5 else TRIAL_SECONDS)
        except (VersionRefused, Unanswered) as error:
            self._speaks_version_5 = False
            if spoke_version_5 and isinstance(error, Unanswered):
                # More likely it is restarting. If it was replaced, the next attempt falls back.
                raise
            return await self._open(False, ANSWER_SECONDS)
        self._speaks_version_5 = True
        return connection

    async def _open(self, version_5: bool, answer_seconds: float) -> Connection:
        connection = Connection(self._broker, version_5, self._link.heard)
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
