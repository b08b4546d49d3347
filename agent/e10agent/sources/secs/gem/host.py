"""What any GEM host must do: establish communication, ask, and answer the tool's routine messages."""

import asyncio
from collections.abc import Callable
from datetime import datetime, tzinfo

from e10agent.config.profile import Profile
from e10agent.errors import BadEvent
from e10agent.sources.secs.gem.messages import ACCEPTED, EMPTY_LIST, Requests, listed, text
from e10agent.sources.secs.hsms.connection import Aborted, Connection, TimedOut, Unanswered
from e10agent.sources.secs.hsms.frames import MAX_FRAME_BYTES, Frame
from e10agent.sources.secs.items import Item, as_list, code_of, decode

ARE_YOU_THERE, ESTABLISH, _WHAT_TIME = (1, 1), (1, 13), (2, 17)
_ROUTINE_REPLIES = {
    ARE_YOU_THERE: EMPTY_LIST,
    ESTABLISH: listed(ACCEPTED, EMPTY_LIST),
    (6, 1): ACCEPTED,
    (6, 5): ACCEPTED,
    (10, 1): ACCEPTED,
}
# Requests that an offline tool aborts, and that change nothing when they are repeated.
_REPEATABLE = ((1, 3), (2, 37))


class Host:
    def __init__(self, connection: Connection, profile: Profile, zone: tzinfo) -> None:
        self.connection = connection
        self.requests = Requests(profile.id_type)
        self._encoding = profile.encoding or "utf-8"
        self._zone = zone
        self._established = asyncio.Event()
        self._answered_before: tuple[int, int, bytes] | None = None

    def answer(self, frame: Frame) -> None:
        """Reply to a routine message, and abort any other."""
        if frame.kind == ESTABLISH:
            self._established.set()
        if not frame.wants_reply:
            return
        if frame.kind == _WHAT_TIME:
            self.connection.send(frame.reply(text(f"{datetime.now(self._zone):%Y%m%d%H%M%S%f}"[:16])))
        elif frame.kind in _ROUTINE_REPLIES:
            self.connection.send(frame.reply(_ROUTINE_REPLIES[frame.kind]))
        else:
            self.connection.send(frame.abort())

    def read(self, frame: Frame) -> Item:
        if frame.skipped:
            raise BadEvent(f"{frame.skipped:,} bytes are over the limit of {MAX_FRAME_BYTES // 2**20} MiB")
        return decode(frame.body, self._encoding)

    async def establish(self) -> None:
        """Either side's S1F13 will do, and a tool that sends its own may never answer ours."""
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
        """The reply's item. `on_reply` sees it before any later message is handled."""
        items: list[Item] = []

        def take(frame: Frame) -> None:
            try:
                items.append(self.read(frame))
            except BadEvent as error:
                self.connection.on_noise(frame.encode(), f"{frame.name}: {error}")
            if items and on_reply:
                on_reply(items[0])

        reply = await self.connection.request(stream, function, body, take)
        if not items:
            raise Unanswered(f"the tool's {reply.name} can't be decoded")
        if (stream, function) in _REPEATABLE:
            self._answered_before = (stream, function, body)
        return items[0]

    async def check_online(self) -> None:
        """Raises `Aborted` for an offline tool, which says nothing by itself and still answers linktests."""
        # A tool that does not know S1F1 may abort it too, so something that it does know must agree.
        if await self._aborts(*ARE_YOU_THERE) and (
            not self._answered_before or await self._aborts(*self._answered_before)
        ):
            raise Aborted("the tool is offline: S1F1 got S1F0")

    async def _aborts(self, stream: int, function: int, body: bytes = b"") -> bool:
        try:
            await self.ask(stream, function, body)
        except Unanswered as error:
            return isinstance(error, Aborted)
        return False

    async def list_alarms(self, on_reply: Callable[[Item], None] | None = None) -> Item:
        """S5F5. E5 asks for an empty array, but some stacks take only an empty list and ignore the array."""
        try:
            return await self.ask(5, 5, EMPTY_LIST, on_reply)
        except TimedOut:
            raise
        except Unanswered:
            return await self.ask(5, 5, self.requests.alarm_vector(), on_reply)
