"""Follows a capture that is still being written, and submits the events of all the tools in it."""

import asyncio
from dataclasses import dataclass, field
from functools import partial
from ipaddress import ip_address

from pydantic import ConfigDict, TypeAdapter, ValidationError, with_config

from e10agent.clock import now
from e10agent.config.capture import Capture
from e10agent.config.model import Config
from e10agent.e10.events import Event
from e10agent.errors import BadEvent
from e10agent.mapping.capture.tap import Tap
from e10agent.mapping.capture.traffic import Conversation, Traffic
from e10agent.mapping.capture.watch import READ, Watch, WatchMemory
from e10agent.mapping.gem.vocabulary import unusable
from e10agent.protocols.hsms.frames import Frame
from e10agent.sources.contract import Link
from e10agent.sources.following.reader_thread import ReaderThread
from e10agent.sources.live_notices import LiveNotices
from e10agent.sources.secs_capture.folder import Batch, Folder, Position
from e10agent.sources.secs_capture.pipe import Pipe
from e10agent.times import SECOND, format_time

_POLL_SECONDS = 0.25
# With no events, the position is stored this often.
_SAVE_EVERY = 5 * SECOND


@with_config(ConfigDict(ser_json_bytes="base64", val_json_bytes="base64"))
@dataclass(slots=True)
class _Cursor:
    """This includes what has been read but is not yet an event, so a restart needs no packet again."""

    position: Position = field(default_factory=Position)
    conversations: list[Conversation] = field(default_factory=list)
    tools: dict[str, WatchMemory] = field(default_factory=dict)
    # Once the source has been up, the capture accounts for all time: its own contact events cover any gap.
    has_been_up: bool = False


_CURSOR = TypeAdapter(_Cursor)


class CaptureSource:
    def __init__(self, captures: dict[str, Capture], config: Config, link: Link) -> None:
        """`captures` has each tool's settings. They all have the same path."""
        path = next(iter(captures.values())).path
        assert path, "only tools with a `path` have this source"
        self._captures, self._config, self._link, self._path = captures, config, link, path.absolute()
        self._tools = {(capture.host, capture.port): tool for tool, capture in captures.items()}
        self._packed = {(ip_address(host).packed, port.to_bytes(2)) for host, port in self._tools}

    async def run(self) -> None:
        """Start from the stored cursor, also when the source is started again after a crash."""
        self._resume()
        thread = ReaderThread("capture", lambda: self._go_down(f"reading {self._path} hangs"))
        try:
            while True:
                if await self._step(thread):
                    await asyncio.sleep(_POLL_SECONDS)
        finally:
            thread.submit(lambda: self._reader and self._reader.close())
            thread.shutdown(wait=False)

    def _resume(self) -> None:
        try:
            self._cursor = _CURSOR.validate_json(self._link.cursor or "{}")
        except ValidationError:
            self._cursor = _Cursor()
        self._reader: Folder | Pipe | None = None
        self._tap = Tap(Traffic(READ, self._cursor.conversations, self._is_wanted), self._watch_of)
        self._notices = {tool: LiveNotices(tool, self._link) for tool in self._captures}
        self._watches = {tool: watch for tool in self._captures if (watch := self._watch(tool))}
        self._is_up = self._is_unsaved = False
        self._saved_at = self._last_heard = self._last_packet = self._last_packet_at = 0
        self._out_of_contact: set[str] = set()
        # The capture's contact events do not cover a tool that was added, removed or given another address.
        for tool in self._captures.keys() - self._cursor.tools.keys():
            self._link.lose(tool, None, "not in the capture", since=0)
        followed = {one.number for one in self._cursor.conversations if self._watch_of(one)}
        for tool, memory in self._cursor.tools.items():
            if tool not in self._watches or (memory.is_connected and memory.connection not in followed):
                self._link.lose(tool, None, "not in the capture", since=memory.vouched)

    def _watch(self, tool: str) -> Watch | None:
        profile, notices = self._config.profile(self._captures[tool].profile), self._notices[tool]
        if reason := unusable(profile):
            notices.once("the tool is not read from the capture", f"{tool}: {reason}")
            return None
        memory, on_bad = self._cursor.tools.get(tool, WatchMemory()), partial(self._on_bad, tool)
        watch = Watch(tool, self._config, profile, memory, notices, on_bad, self._link.name)
        holds = watch.translator.holds
        holds.adopt(self._link.holds(tool))
        if tool in self._cursor.tools:
            holds.doubted &= set(memory.doubted)
        return watch

    def _is_wanted(self, one: bytes, other: bytes) -> bool:
        ends = (one, other)
        return any((end[:-2], either[-2:]) in self._packed for end in ends for either in ends)

    def _watch_of(self, conversation: Conversation) -> Watch | None:
        tool = next((self._tools[one] for one in conversation.addresses if one in self._tools), "")
        return self._watches.get(tool)

    async def _read(self, thread: ReaderThread) -> Batch:
        if isinstance(self._reader, Pipe):
            # Do not use the thread: a reload could then lose a batch that was already taken from the queue.
            await asyncio.sleep(0)
            return self._reader.read()
        return await thread.run(self._read_files)

    def _read_files(self) -> Batch:
        # Check this each time, because the pipe may be created at any moment.
        if self._path.is_fifo():
            self._reader = Pipe(self._path, self._cursor.position)
            return Batch([], self._cursor.position, False)
        self._reader = self._reader or Folder(self._path, self._cursor.position)
        return self._reader.read()

    async def _step(self, thread: ReaderThread) -> bool:
        """Read one batch, and return whether there is nothing more to read for now."""
        try:
            batch = await self._read(thread)
        except OSError as error:
            self._submit(self._silences(now()))
            self._go_down(f"can't read {error.filename or self._path}: {error.strerror}")
            return True
        self._take(batch)
        if batch.is_at_end:
            self._update_contact()
        await self._link.room()
        return batch.is_at_end

    def _take(self, batch: Batch) -> None:
        time, events = now(), []
        self._is_unsaved |= batch.position != self._cursor.position or bool(batch.packets)
        self._cursor.position = batch.position
        holes = {tool: watch.holes for tool, watch in self._watches.items()}
        if batch.packets:
            self._last_packet, self._last_packet_at = batch.packets[-1][0], time
            events = self._tap.take(batch.packets, time)
        if batch.problem:
            self._link.reject(b"", f"{batch.problem}; the rest of it is skipped", str(self._path))
        if batch.is_at_end:
            events += self._tap.advance(self._last_packet + time - self._last_packet_at, time)
            events += self._silences(time)
        self._submit(events)
        for tool, watch in self._watches.items():
            if watch.holes > holes[tool]:
                self._notices[tool].warn(
                    f"the capture lacks some of what {tool} sent, so it is unknown until its next state"
                )
        for trouble in self._tap.traffic.segments.troubles:
            next(iter(self._notices.values())).once("the capture may lack messages", f"packets {trouble}")

    def _silences(self, time: int) -> list[Event]:
        return [
            contact_event
            for tool, watch in self._watches.items()
            if time - watch.memory.heard > self._captures[tool].silent_after
            for contact_event in watch.fall_silent()
        ]

    def _submit(self, events: list[Event]) -> None:
        cursor, time = self._cursor, now()
        if events or (self._is_unsaved and time - self._saved_at > _SAVE_EVERY):
            cursor.conversations = list(self._tap.traffic.conversations.values())
            cursor.tools = {tool: watch.saved() for tool, watch in self._watches.items()}
            self._link.submit(events, _CURSOR.dump_json(cursor).decode())
            self._is_unsaved, self._saved_at = False, time

    def _update_contact(self) -> None:
        """The source is up while any tool is in contact. Each tool's contact events cover its own gaps."""
        absent = {tool for tool, watch in self._watches.items() if not watch.is_in_contact}
        for tool in absent - self._out_of_contact if len(absent) < len(self._watches) else ():
            self._notices[tool].warn(
                f"the capture has no recent message from {tool}, so its state is unknown"
            )
        self._out_of_contact = absent
        # A backlog shows that nothing was lost in the outage, even if it ends with no tool in contact.
        heard = max((watch.memory.heard for watch in self._watches.values()), default=0)
        if not self._is_up and (heard > self._last_heard or len(absent) < len(self._watches)):
            self._link.up(nothing_missed=self._cursor.has_been_up)
            if not self._cursor.has_been_up:
                self._is_unsaved, self._saved_at = True, 0
            self._is_up = self._cursor.has_been_up = True
            self._submit([])
        self._last_heard = heard
        if len(absent) < len(self._watches):
            self._link.heard()
        elif heard:
            self._go_down(f"{self._path} has no open connection with a message since {format_time(heard)}")
        else:
            self._go_down(f"{self._path} has no message from any tool's `host` and `port`")

    def _go_down(self, reason: str) -> None:
        self._is_up = False
        self._link.down(reason)

    def _on_bad(self, tool: str, frame: Frame, time: int, error: BadEvent) -> None:
        self._link.reject(frame.encode(), f"{frame.name}: {error}", f"{tool} at {format_time(time)}")
