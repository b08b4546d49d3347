"""What any GEM host must do: establish communication, ask, and answer the tool's routine messages."""

import asyncio
from collections.abc import Callable, Sequence

from e10agent.config.profile import Profile
from e10agent.errors import BadEvent
from e10agent.protocols.secs.errors import Aborted, TimedOut, Unanswered
from e10agent.protocols.secs.items import Item, as_list, code_of
from e10agent.protocols.secs.message import Message
from e10agent.protocols.secs.transport import Connection, RawMessage, decode_message
from e10agent.sources.secs_link.messages import ACCEPTED, EMPTY_LIST, Requests, binary, listed

ARE_YOU_THERE, ESTABLISH, _WHAT_TIME = (1, 1), (1, 13), (2, 17)
_NO_TERMINAL = binary(2)
# S2F17 is not answered but aborted, because a GEM tool would set its clock from the answer.
_ROUTINE_REPLIES = {
    ARE_YOU_THERE: EMPTY_LIST,
    ESTABLISH: listed(ACCEPTED, EMPTY_LIST),
    (6, 1): ACCEPTED,
    (6, 5): ACCEPTED,
    # The operator must not be told that somebody has seen the text.
    (10, 1): _NO_TERMINAL,
}
# These messages say nothing about the tool's state, so nothing is lost by not reading them.
ROUTINE = frozenset((ARE_YOU_THERE, ESTABLISH, _WHAT_TIME, (6, 5), (10, 1)))
_ONLINE, _ALREADY_ONLINE = 0, 2
# Requests that an offline tool aborts, and that change nothing when they are repeated.
_REPEATABLE = ((1, 3), (2, 37))
# How long to wait for the first answer to a question that the tool may not know.
_INQUIRY_SECONDS = 2


class Host:
    def __init__(self, connection: Connection, profile: Profile) -> None:
        self.connection = connection
        self.requests = Requests(profile.id_type)
        self._encoding = profile.encoding or "utf-8"
        self._established = asyncio.Event()
        self._answered_before: tuple[int, int, bytes] | None = None
        self._answered: set[tuple[int, int]] = set()
        self._ignored: set[tuple[int, int]] = set()
        self._encode_alids = self.requests.alarm_list

    @property
    def is_established(self) -> bool:
        return self._established.is_set()

    def answer(self, raw: RawMessage) -> None:
        """Reply to a routine message, and abort any other."""
        if raw.kind == ESTABLISH:
            self._established.set()
        if not raw.wants_reply:
            return
        if raw.kind in _ROUTINE_REPLIES:
            self.connection.send(raw.reply(_ROUTINE_REPLIES[raw.kind]))
        else:
            self.connection.send(raw.abort())

    def decode(self, raw: RawMessage) -> Message:
        return decode_message(raw, self._encoding)

    async def establish(self) -> None:
        """Establish communication. Either side's S1F13 is enough; a tool that sends one may ignore ours."""
        if self._established.is_set():
            return
        ours = asyncio.create_task(self._offer())
        theirs = asyncio.create_task(self._established.wait())
        try:
            await asyncio.wait([ours, theirs], return_when=asyncio.FIRST_COMPLETED)
        finally:
            error = ours.exception() if ours.done() else None
            ours.cancel()
            theirs.cancel()
        if error and not self._established.is_set():
            raise error

    async def _offer(self) -> None:
        code = code_of(as_list(await self.ask(*ESTABLISH, EMPTY_LIST))[:1])
        if code:
            raise Unanswered(f"S1F13 refused (COMMACK {code}): the tool is not ready to communicate")
        self._established.set()

    async def ask(
        self, stream: int, function: int, body: bytes = b"", on_reply: Callable[[Item], None] | None = None
    ) -> Item:
        """Send a request, and return the reply's item. `on_reply` gets it before any later message."""
        items: list[Item] = []

        def take(raw: RawMessage) -> None:
            try:
                items.append(self.decode(raw).item)
            except BadEvent as error:
                self.connection.on_noise(raw.encode(), f"{raw.name}: {error}")
            if items and on_reply:
                on_reply(items[0])

        reply = await self.connection.request(stream, function, body, take)
        if not items:
            raise Unanswered(f"the tool's {reply.name} can't be decoded")
        self._answered.add((stream, function))
        if (stream, function) in _REPEATABLE:
            self._answered_before = (stream, function, body)
        return items[0]

    async def inquire(self, stream: int, function: int, body: bytes = b"") -> Item:
        """Ask a question that the tool may not know. Return None if it does not answer."""
        kind = (stream, function)
        if kind in self._ignored:
            return None
        try:
            async with asyncio.timeout(None if kind in self._answered else _INQUIRY_SECONDS):
                return await self.ask(stream, function, body)
        except (TimeoutError, TimedOut) as error:
            if kind in self._answered:
                raise TimedOut(str(error)) from None
            self._ignored.add(kind)
        except Unanswered:
            pass
        return None

    async def check_online(self) -> None:
        """Raise `Aborted` if the tool is offline, and `TimedOut` if it hangs. Linktests show neither."""
        error = await self._failure_of(*ARE_YOU_THERE)
        if isinstance(error, TimedOut) and ARE_YOU_THERE in self._answered:
            raise error
        # A tool that does not know S1F1 may abort or ignore it too. So repeat a request that it has answered.
        if isinstance(error, Aborted | TimedOut) and self._answered_before:
            error = await self._failure_of(*self._answered_before)
            if isinstance(error, TimedOut):
                raise error
        if isinstance(error, Aborted):
            raise Aborted("the tool is offline: S1F1 got S1F0")

    async def _failure_of(self, stream: int, function: int, body: bytes = b"") -> Unanswered | None:
        try:
            await self.ask(stream, function, body)
        except Unanswered as error:
            return error
        return None

    async def request_online(self) -> bool:
        """Send S1F17, and return whether the tool is online. It refuses if its operator took it offline."""
        try:
            return code_of(await self.ask(1, 17)) in (_ONLINE, _ALREADY_ONLINE)
        except Unanswered:
            return False

    async def list_alarms(
        self, alids: Sequence[str] = (), on_reply: Callable[[RawMessage], None] | None = None
    ) -> RawMessage:
        """Send S5F5. SEMI E5 asks for an array of IDs, but some stacks accept only a list."""
        encode = self._encode_alids
        try:
            return await self.connection.request(5, 5, encode(alids), on_reply)
        except TimedOut:
            raise
        except Unanswered:
            requests = self.requests
            encode = requests.alarm_vector if encode == requests.alarm_list else requests.alarm_list
            reply = await self.connection.request(5, 5, encode(alids), on_reply)
            self._encode_alids = encode
            return reply
