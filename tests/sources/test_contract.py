"""The example source in the contract's docstring works."""

import asyncio
import re
import textwrap

from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.mapping.mapper import Mapper
from e10agent.sources import contract
from support.mqtt import RecordingLink, until


async def test_the_example_source_stores_rejects_acknowledges_and_reconnects():
    names, link, answers = {}, RecordingLink(), []
    exec(textwrap.dedent(re.search(r"\n\n(    import .*?)\n\n\S", contract.__doc__, re.DOTALL)[1]), names)
    lines = [b"A productive\n", b"\n", b"A sideways\n", b"B standby\n"]

    async def send_one_line(reader, writer):
        if lines:
            writer.write(lines.pop(0))
            answers.append(await reader.readline())
        writer.close()

    async with await asyncio.start_server(send_one_line, "127.0.0.1", 0) as server:
        source = names["LineSource"](*server.sockets[0].getsockname(), Mapper(Config(), Profile()), link)
        task = asyncio.create_task(source.run())
        await until(lambda: len(answers) == 4 or task.done())
        task.cancel()
    assert answers == [b"OK\n"] * 4
    assert link.states == [("A", "productive"), ("B", "standby")]
    assert (link.contact, len(link.rejected)) == ([("lost", "A", None)], 1)
    assert link.downs[:3] == ["the sender closed the connection"] * 3
