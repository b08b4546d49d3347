"""The link runs over any transport in the registry."""

import asyncio

from e10agent.config.secs import SecsLink
from e10agent.protocols.secs.errors import Aborted, Ending, LinkLost
from e10agent.protocols.secs.transport import Transport
from e10agent.protocols.transports import TRANSPORTS
from support.secs import Tool, until
from support.secs_sources import following


class DirectConnection:
    """Hands messages to a scripted tool, with no socket and no Select."""

    def __init__(self, tool):
        self._tool, self.written, self.sent = tool, [], []
        self.ended, self.ending = asyncio.get_running_loop().create_future(), Ending.SEPARATED
        tool.write = self.written.append

    async def dial(self):
        pass

    async def keep_alive(self):
        raise LinkLost(await self.ended)

    async def request(self, stream, function, body=b"", on_reply=None):
        self._tool.answer(self._tool.frame(stream, function, body))
        if (reply := self.written.pop()).kind == (stream, 0):
            raise Aborted(reply.name)
        if on_reply:
            on_reply(reply)
        return reply

    def send(self, message):
        self.sent.append(message.name)

    def close(self, reason):
        pass


async def test_a_second_transport_needs_only_a_line_in_the_registry(monkeypatch):
    connection = DirectConnection(tool := Tool())
    monkeypatch.setitem(TRANSPORTS, "direct", Transport(lambda settings: connection, None))
    monkeypatch.setattr(SecsLink, "transport", "direct")
    async with following(port=1) as journal:
        connection.on_message(tool.report(100, "UDT"))
        await until(lambda: connection.sent)
    assert (journal.states, connection.sent) == (["standby", "unscheduled_downtime"], ["S6F12"])
