"""Follows a host's log, and submits the events in it."""

import asyncio
from datetime import datetime

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.e10.events import Event
from e10agent.errors import BadEvent
from e10agent.mapping.gem.host_log import SmlLog
from e10agent.mapping.gem.memory import Memory
from e10agent.mapping.gem.vocabulary import unusable
from e10agent.protocols.secs.message import Message
from e10agent.sources.contract import Link
from e10agent.sources.following.reader_thread import ReaderThread
from e10agent.sources.live_notices import LiveNotices
from e10agent.sources.secs_log.log_tail import MAX_LINE_BYTES, Chunk, LogTail, Position
from e10agent.sources.secs_log.silence import Silence
from e10agent.times import SECOND

_POLL_SECONDS = 0.25
# A rotation leaves the name without a file for a moment.
_ROTATION_GAP = 5 * SECOND
# Some messages end only when the next line starts. After this much quiet, such a message counts as complete.
_QUIET = 2 * SECOND
# The log is in a form that can't be read if this many events in a row have no body, or if none is found in
# this many lines.
_MAX_BODILESS_MESSAGES, _MAX_UNREAD_LINES = 20, 100


class SmlLogSource:
    def __init__(self, tool: str, config: Config, link: Link) -> None:
        settings = config.tools[tool].sml_log
        assert settings, "only a tool with `sml_log` has this source"
        self._tool, self._link, self._path = tool, link, settings.path.absolute()
        self._profile = config.profile(settings.profile)
        self._memory = Memory.load(link.cursor)
        self._notices = LiveNotices(tool, link)
        self._log = SmlLog(tool, config, self._profile, self._memory, self._on_bad, self._notices, link.name)
        self._log.follow()
        saved = dict(self._memory.position or {})
        self._log.last_logged = saved.pop("last_logged", 0)
        if earliest := saved.pop("earliest", None):
            self._log.times.earliest = datetime.fromisoformat(earliest)
        pace = saved.pop("pace", {"last_line": self._log.last_logged or self._memory.latest})
        self._silence = Silence(self._log.translator, pace, config.settings_of(tool).stale_after)
        self._is_unbroken = saved.pop("pattern", None) == str(self._path)
        position = Position(**saved) if self._is_unbroken else None
        self._tail = LogTail(self._path, self._profile.encoding or "utf-8", position)
        self._is_up = False
        self._last_present = self._last_line_at = 0
        # The reader numbers the lines through all files. `_needed` has the positions of the lines that it
        # still uses.
        self._count = 0
        self._needed: dict[int, Position] = {}

    async def run(self) -> None:
        if reason := unusable(self._profile):
            self._link.down(f"not reading {self._path}: {reason}")
            await asyncio.Event().wait()
        self._log.translator.holds.adopt(self._link.holds(self._tool))
        if self._is_unbroken:
            self._log.translator.holds.doubted.clear()
        else:
            self._link.down("connecting")
            self._log.translator.gaps.doubt_states()
        reader = ReaderThread("sml-log", lambda: self._go_down(f"reading {self._path} hangs"))
        try:
            while True:
                if await self._step(reader):
                    await asyncio.sleep(_POLL_SECONDS)
        finally:
            reader.shutdown(wait=False)

    async def _step(self, reader: ReaderThread) -> bool:
        """Read one chunk, and return whether there is nothing more to read for now."""
        try:
            chunk, is_present = await reader.run(self._read)
        except OSError as error:
            if not (isinstance(error, FileNotFoundError) and now() - self._last_present <= _ROTATION_GAP):
                self._go_down(f"can't read {error.filename or self._path}: {error.strerror}")
            return True
        if chunk.follows_gap:
            await self._note_gap()
        await self._take(chunk)
        if chunk.is_at_end and (contact_events := self._silence.at_end(now())):
            self._notices.warn(
                f"{self._path} has stopped growing, so the time since its last line is unknown"
            )
            self._submit(contact_events)
        if is_present:
            self._last_present = now()
            if self._is_up:
                self._link.heard()
            elif chunk.is_at_end:
                self._link.up(nothing_missed=self._is_unbroken)
                self._is_up = self._is_unbroken = True
        elif now() - self._last_present > _ROTATION_GAP:
            self._go_down(f"can't read {self._path}: No such file or directory")
        return chunk.is_at_end

    def _read(self) -> tuple[Chunk, bool]:
        # Check this first, so that no error can come between reading lines and returning them.
        is_present = self._tail.files.has_current_file()
        return self._tail.read(), is_present

    async def _note_gap(self) -> None:
        self._is_unbroken = False
        self._go_down(f"{self._path} was replaced, and its unread end may be lost")
        self._log.translator.gaps.doubt_states()
        await self._link.submit([])
        self._log.translator.holds.adopt(self._link.holds(self._tool))

    def _go_down(self, reason: str) -> None:
        self._is_up = False
        self._link.down(reason)

    async def _take(self, chunk: Chunk) -> None:
        log, time = self._log, now()
        is_quiet = not chunk.lines and log.reader.waits_for_its_end and time - self._last_line_at > _QUIET
        if not (chunk.lines or is_quiet) or self._tail.position is None:
            return
        self._last_line_at, written = time, time if self._is_up else None
        events: list[Event] = self._events(log.reader.finish(), time, written) if is_quiet else []
        for position, text in chunk.lines:
            if not position.offset or not (self._count or log.times.earliest):
                log.begin_file(position.path)
            self._count += 1
            self._needed[self._count] = position
            if text is None:
                reason = f"the line is longer than {MAX_LINE_BYTES // 2**20} MiB"
                self._link.reject(b"", reason, f"{position.path}:{position.line}")
            else:
                events += self._take_line(text, time, written)
        self._needed = {line: self._needed[line] for line in log.reader.lines_in_use}
        restart = self._needed[min(self._needed)] if self._needed else self._tail.position
        self._memory.position = restart._asdict() | {
            "pattern": str(self._path),
            "last_logged": log.last_logged,
            "earliest": log.times.earliest and log.times.earliest.isoformat(),
        }
        self._submit(events)
        self._check_understood()
        await self._link.room()

    def _take_line(self, text: str, time: int, written: int | None) -> list[Event]:
        messages = self._log.reader.feed(self._count, text)
        if (logged := self._time_of_line(written)) is None:
            return self._events(messages, time, written) if messages else []
        # A message that began on an earlier line is from before any silence.
        events = self._events([one for one in messages if one.line < self._count], time, written)
        events += self._silence.take_line(min(logged, time), written)
        return events + self._events([one for one in messages if one.line == self._count], time, written)

    def _time_of_line(self, written: int | None) -> int | None:
        log = self._log
        try:
            logged = log.times.read(log.reader.stamp, log.last_logged)
        except BadEvent:
            return None
        if logged is not None:
            return logged + self._memory.log_shift
        return None if log.last_logged or log.times.earliest else written

    def _events(self, messages: list[Message], time: int, written: int | None) -> list[Event]:
        events = self._log.events(messages, time, written)
        self._silence.note(events)
        return events

    def _submit(self, events: list[Event]) -> None:
        if self._memory.position:
            self._memory.position["pace"] = self._silence.stored()
        self._link.submit(events, self._memory.dump())

    def _check_understood(self) -> None:
        reader = self._log.reader
        if reader.named_in_vain >= (
            _MAX_BODILESS_MESSAGES if reader.has_read_an_item or self._memory.latest else 3
        ):
            self._link.unmatched("message", "events and alarms that are logged with no body")
            self._link.lose(self._tool, None, "unread log", since=self._memory.latest)
            self._log.translator.gaps.doubt_states()
        elif reader.has_read_an_item or self._memory.latest or self._count < _MAX_UNREAD_LINES:
            return
        self._notices.once(
            "the log is not understood",
            f"{self._path} grows, but no event or alarm in it can be read as SML, XML or hexadecimal",
        )

    def _on_bad(self, message: Message, reason: str) -> None:
        position = self._needed[message.line]
        self._link.reject(message.text.encode(errors="replace"), reason, f"{position.path}:{position.line}")
