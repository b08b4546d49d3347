"""What a GEM link needs from the protocol that carries its messages, such as HSMS.

A transport is a folder under `protocols/` that implements `RawMessage`, `Connection` and `Listener`, and a
line in `protocols/transports.py`. It reports failures with the exceptions in `protocols/secs/errors.py`.
"""

import asyncio
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, Self

from e10agent.errors import BadEvent
from e10agent.protocols.secs.errors import Ending
from e10agent.protocols.secs.items import decode
from e10agent.protocols.secs.message import Message

# A transport skips the body of a longer message.
MAX_MESSAGE_BYTES = 8 * 2**20


class RawMessage(Protocol):
    """A whole message as a transport carries it. Its body is not decoded yet."""

    @property
    def kind(self) -> tuple[int, int]:
        """The stream and the function."""

    @property
    def name(self) -> str:
        """For example, `S6F11`."""

    @property
    def wants_reply(self) -> bool: ...

    @property
    def system(self) -> int:
        """The system bytes, which a reply shares with its request."""

    @property
    def body(self) -> bytes: ...

    @property
    def skipped(self) -> int:
        """The length of a body that was left out, or else 0."""

    def encode(self) -> bytes: ...

    def reply(self, body: bytes) -> Self: ...

    def abort(self) -> Self:
        """Return the reply with function 0."""


def decode_message(raw: RawMessage, encoding: str) -> Message:
    """Return the message as the GEM interpreter takes it. Raises `BadEvent` if the body can't be decoded."""
    if raw.skipped:
        raise BadEvent(f"{raw.skipped:,} bytes are over the limit of {MAX_MESSAGE_BYTES // 2**20} MiB")
    return Message(raw.kind, decode(raw.body, encoding), str(raw.system))


class Connection(Protocol):
    """One connection to a tool. Callbacks run in the order in which the messages arrived."""

    # Receives each primary message of the tool.
    on_message: Callable[[RawMessage], None]
    # Receives bytes that are not a valid message, and the reason.
    on_noise: Callable[[bytes, str], object]
    # Is done when the connection has ended. Its result is the reason, and `ending` is set by then.
    ended: asyncio.Future[str]
    ending: Ending

    async def dial(self) -> None:
        """Call the tool, and return when messages can be sent. Raises `LinkLost`."""

    async def keep_alive(self) -> None:
        """Watch the connection until it ends, and then raise `LinkLost`."""

    async def request(
        self,
        stream: int,
        function: int,
        body: bytes = b"",
        on_reply: Callable[[RawMessage], None] | None = None,
    ) -> RawMessage:
        """Send a request and return the reply. Raises `Unanswered` or `LinkLost`.

        `on_reply` gets the reply before any later message is handled.
        """

    def send(self, message: Any, /) -> None:
        """Send the `reply` or the `abort` of a message that came on this connection."""

    def pause(self) -> None:
        """Take no more messages from the tool until `resume`."""

    def resume(self) -> None: ...

    def close(self, reason: str) -> None: ...


class Listener(Protocol):
    """Waits for a tool that calls the agent."""

    async def open(self) -> None:
        """Raises `LinkLost`."""

    def close(self) -> None: ...


class Transport(NamedTuple):
    """Each function takes the link's settings first. A transport declares which attributes it reads."""

    connection: Callable[[Any], Connection]
    # The second argument is called with each new connection, before its first message is handled.
    listener: Callable[[Any, Callable[[Connection], None]], Listener]
