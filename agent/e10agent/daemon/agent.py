"""The running agent. It connects the daemon's parts, and starts, runs and stops them in order.

Events flow one way:

    source -> SourceLink -> Admission -> Writer -> journal -> View -> metrics, pages and API

Everything up to the writer runs on the event loop. The `View` has its own thread, and learns of events only
by reading the journal. So the agent never shows an event that is not on disk.

The order of the start matters:

- `open_agent` checks and locks the database.
- The view loads the history. Questions wait until the start is complete.
- The clock is checked. If it is wrong, the sources are not started.
- The reporters are rebuilt from the history, and the sources start. Each source starts as down.
- Those losses of contact are written. Only then is the agent ready.

For example, the agent was killed at 10:00 while a tool was productive, and starts again at 10:30. Before it
answers the first scrape, it stores "contact lost at 10:00". The tool is then unknown from 10:00, until its
source confirms that nothing was lost or sends a new state.

At a stop, the sources finish first, then the writer empties its queue, and then the view takes a snapshot.
Only one task at a time may start or stop sources: it holds `_changing_sources`.
"""

import asyncio
import gc
import sys
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import TypeVar

import structlog

from e10agent.config.model import Config
from e10agent.daemon.admission import Admission
from e10agent.daemon.alarm_log import AlarmLog
from e10agent.daemon.clock_watch import ClockWatch
from e10agent.daemon.contact_watch import ContactWatch
from e10agent.daemon.indexing import keep_indexed
from e10agent.daemon.integrity import verify_if_small, verify_in_background
from e10agent.daemon.posts import Posts
from e10agent.daemon.reporters import Reporters
from e10agent.daemon.retention import keep_within_retention
from e10agent.daemon.supervisor import Supervisor
from e10agent.daemon.view import View
from e10agent.e10.contact import HTTP
from e10agent.e10.events import EntityKey, Event
from e10agent.errors import UserError
from e10agent.history.confirmed import contact_events_of_sourceless_posts
from e10agent.history.history import History
from e10agent.journal.backup import mark_restored
from e10agent.journal.locks import only_one
from e10agent.journal.presence import note_daemon
from e10agent.journal.schema import explained, format_of
from e10agent.journal.source_records import read_sources
from e10agent.journal.writer import Writer, open_writer
from e10agent.outputs.live import SourceStatus
from e10agent.sources.http.source import PostReader
from e10agent.sources.registry import configured_sources

Answer = TypeVar("Answer")

log = structlog.get_logger()

_TICK_SECONDS = 0.5
_FLUSH_SECONDS = 5
_LAST_SNAPSHOT_SECONDS = 15


class Agent:
    """Implements `outputs.live.Live`. A question that is asked during the start waits until it is over."""

    def __init__(self, config: Config, writer: Writer, view: View, *, is_verified: bool) -> None:
        self.config = config
        self.writer = writer
        self._view = view
        self._is_verified = is_verified
        self._changing_sources = asyncio.Lock()
        self._loaded = asyncio.Event()
        self._admission = Admission(config, writer, Reporters())
        self._supervisor = Supervisor(self._admission, read_sources(config.database))
        self.posts = Posts(self._admission, self._supervisor.links, self._journal_problem)
        self._contact = ContactWatch(config, self._admission, self._supervisor.links)
        self.post_reader = PostReader(config)
        self.clock = ClockWatch(view, self._supervisor)
        writer.on_too_old = self._count_too_old

    def _count_too_old(self, event: Event) -> None:
        # A refused post is counted when it is answered, so don't count it here too.
        if event.source != HTTP and (link := self._supervisor.links.get(event.source)):
            link.count_rejected()

    @property
    def problem(self) -> str | None:
        if not self._loaded.is_set():
            return "the journal is loading"
        return self.clock.problem or self._journal_problem()

    def _journal_problem(self) -> str | None:
        if self.writer.problem:
            return f"the journal can't be written: {self.writer.problem}"
        return self._view.problem and f"the journal can't be read: {self._view.problem}"

    async def read(self, question: Callable[[History, int], Answer]) -> Answer:
        await self._loaded.wait()
        return await self._view.read(question)

    async def post(self, events: Sequence[Event]) -> None:
        """Store events that were posted over HTTP. Raise `UserError` if they are not admitted."""
        await self._loaded.wait()
        if self.problem:
            raise UserError(self.problem)
        await self.posts.store(events)

    def sources(self) -> list[SourceStatus]:
        """Return the sources' health. `http` is left out, because it is up whenever the agent can answer."""
        return [link.status for name, link in self._supervisor.links.items() if name != HTTP]

    def clock_skews(self) -> dict[str, int]:
        """Return how far ahead each tool's clock was at its last event, for tools that have been ahead."""
        return {tool: skew for link in self._supervisor.links.values() for tool, skew in link.skews.items()}

    def clock_offsets(self) -> dict[str, int]:
        return {
            tool: ahead for link in self._supervisor.links.values() for tool, ahead in link.offsets.items()
        }

    async def reconfigure(self, config: Config) -> None:
        """Switch to a new config, or raise `UserError` and keep the old. Unchanged sources stay connected."""
        await self._loaded.wait()
        async with self._changing_sources:
            await self._run_sources_of(config)
        self.config, self.post_reader = config, PostReader(config)
        self._contact.configure(config)
        self._admission.configure(config)
        self.writer.queue_limit = config.limits.queue_depth
        self.writer.quarantine_limit = config.limits.quarantine
        await self._view.reconfigure(config)

    async def run(self, stop: asyncio.Event) -> None:
        """Run until `stop` is set. Raise if the journal can't be loaded, or if one of the parts fails."""
        writing, working, stopping = tasks = [
            asyncio.create_task(job) for job in (self.writer.run(), self._work(), stop.wait())
        ]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        finally:
            working.cancel()
            stopping.cancel()
            await self._supervisor.stop()
            await self._flush()
            note_daemon(self.config.database, is_at_work=False)
            writing.cancel()
        if not self.writer.problem:
            with suppress(TimeoutError):
                async with asyncio.timeout(_LAST_SNAPSHOT_SECONDS):
                    await self._view.take_last_snapshot()

    async def _flush(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_FLUSH_SECONDS):
                await self.writer.write()

    async def _work(self) -> None:
        await self._view.load()
        await self._start_sources()
        note_daemon(self.config.database, is_at_work=True)
        self._loaded.set()
        if not self.clock.problem:
            log.info(
                "ready", database=str(self.config.database), entities=len(self._admission.reporters.by_key)
            )
        await asyncio.gather(
            self._view.finish_rebuild(),
            self._follow_journal(),
            self.clock.run(self._restart_sources),
            self._contact.run(),
            self._restart_timed_out(),
            self._verify(),
            keep_within_retention(lambda: self.config, lambda: not self.clock.problem),
            keep_indexed(self.config.database, lambda: not self.writer.problem),
            self._follow_entities(),
        )

    async def _verify(self) -> None:
        try:
            if not self._is_verified:
                await verify_in_background(self.config.database)
        except UserError:
            # Without a snapshot, the next start reads every row before it acknowledges anything.
            await self._view.discard_snapshot()
            raise

    async def _start_sources(self) -> None:
        """Rebuild the reporters from the history, and start the sources."""
        problem = await self.clock.set_clock()
        if contact_events := await self._view.read(
            lambda history, _: contact_events_of_sourceless_posts(history)
        ):
            await self.writer.write(contact_events)
        self._admission.reporters = await self._view.read(Reporters.recorded_in)
        self._admission.follow(await self._view.read(_entities_in))
        self._supervisor.blocked_by = problem
        await self._run_sources_of(self.config)
        # Write the losses of contact now, so that no scrape shows an old state as if it were confirmed.
        await self._flush()
        self.clock.problem = problem

    async def _run_sources_of(self, config: Config) -> None:
        await self._supervisor.apply(config, [*configured_sources(config), *self.posts.specs(config)])

    async def _restart_sources(self) -> None:
        async with self._changing_sources:
            await self._supervisor.stop()
            await self.writer.write()
            try:
                await self._start_sources()
            except UserError as error:
                self.clock.problem = f"the sources can't be started after the clock's jump: {error}"
                for link in self._supervisor.links.values():
                    link.down(self.clock.problem)

    async def _follow_journal(self) -> None:
        alarms = AlarmLog()
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            try:
                await self._view.read(alarms.check)
                if not self.writer.problem:
                    await self._view.maintain()
            except Exception:
                log.exception("could not update the figures")

    async def _follow_entities(self) -> None:
        """Keep the reporters in step with the history, where imports and corrections add and remove entities.

        For example, after a rename the new name depends on the source of the old name, although that source
        has not sent the new name yet. If the source is down, the new name must be unknown too.
        """
        generation = -1
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            if generation != (
                generation := await self._view.read(lambda history, _: history.fleet.generation)
            ):
                self._admission.follow(await self._view.read(_entities_in))
            reporters = self._admission.reporters
            if found := await self._view.read(reporters.missing_from):
                reporters.adopt(found)
                for link in self._supervisor.links.values():
                    if link.up_since is None and link.timed_out_at is None:
                        link.down(link.status.problem)

    async def _restart_timed_out(self) -> None:
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            if not self.writer.problem:
                async with self._changing_sources:
                    await self._supervisor.restart_timed_out()


def _entities_in(history: History, now: int) -> set[EntityKey]:
    return set(history.fleet.timelines)


@asynccontextmanager
async def open_agent(config: Config) -> AsyncIterator[Agent]:
    """Check and lock the database, or raise `UserError`. The caller then calls `Agent.run`."""
    # After each system call, the event loop must wait for the GIL while the history's thread works. Keep that
    # wait short.
    sys.setswitchinterval(0.0002)
    # Collect garbage rarely, so that the events of one commit are freed before a collection visits them.
    gc.set_threshold(50_000)
    path, limits = config.database, config.limits
    async with AsyncExitStack() as stack:
        is_verified = verify_if_small(path)
        with explained(path):
            format_of(path)
        stack.enter_context(only_one("daemon", path))
        writer = await stack.enter_async_context(open_writer(path, limits.queue_depth, limits.quarantine))
        # This must happen before the agent reads the sources' cursors.
        if taken := mark_restored(path):
            log.warning(
                "this is a restored backup; each tool is unknown from the backup's time until its next state",
                taken=taken,
            )
        view = View(path, config)
        stack.callback(view.close)
        yield Agent(config, writer, view, is_verified=is_verified)
