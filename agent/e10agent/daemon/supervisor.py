"""Runs the configured sources, each apart from the others."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import structlog

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.config.profile import Profile
from e10agent.daemon.admission import Admission
from e10agent.daemon.link import CATCHING_UP, SourceLink
from e10agent.e10.contact import HTTP
from e10agent.errors import UserError
from e10agent.journal.reading import KEPT_BY, SourceRecord
from e10agent.sources.contract import Backoff, Link, Source
from e10agent.sources.http.source import HttpSource
from e10agent.sources.senders.link import SenderLink, SenderSource
from e10agent.sources.signal_link import SignalSource, kept_signals
from e10agent.times import SECOND

log = structlog.get_logger()

_DRAIN_SECONDS = 10
# On top of the time after which a source itself finds that it has lost contact.
_MARGIN = 5 * SECOND
# A source that follows files gives a read up after this long.
_LONGEST_READ = 30 * SECOND


class _Wanted(NamedTuple):
    name: str
    tool: str | None
    # All of the config that the source depends on. While this is equal, a reload leaves it alone.
    settings: object
    make: Callable[[Link], Source]
    profiles: Collection[Profile]
    # The longest that it may confirm nothing while it is up.
    max_silence: int
    # Of a source that serves several listed tools.
    tools: Collection[str] = ()
    # Its senders can't be asked for their state or their time, so their habits are learnt.
    has_senders: bool = False

    @property
    def sampled(self) -> set[str]:
        return {profile.name for profile in self.profiles if profile.has_samples}


@dataclass
class _Running:
    settings: object
    task: asyncio.Task[None]
    make: Callable[[], Source]

    def is_running_with(self, settings: object) -> bool:
        return self.settings == settings and not self.task.done()


class Supervisor:
    def __init__(
        self, admission: Admission, records: dict[str, SourceRecord], problem: Callable[[], str | None]
    ) -> None:
        """`problem` says why the agent refuses posts, while it does."""
        self.links: dict[str, SourceLink] = {}
        self.http: HttpSource | None = None
        self._problem = problem
        self._admission = admission
        self._records = records
        self._kept: defaultdict[str, dict[str, str]] = defaultdict(dict)
        for source, _, name, text in ((*key.partition(KEPT_BY), one.cursor) for key, one in records.items()):
            if name and text:
                self._kept[source][name] = text
        self._running: dict[str, _Running] = {}
        self._blocked_by: str | None = None

    async def follow(self, config: Config) -> None:
        """Run this config's sources. If one can't be made, raise and leave all as it was.

        One whose settings are unchanged is left alone, unless it has given up.
        """
        wanted = {source.name: _with_stale_after(source, config) for source in _sources_of(config)}
        if config.web.write_token:
            if HTTP in wanted:
                raise UserError(f"the name {HTTP!r} is that of the source of posted events; choose another")
            wanted[HTTP] = _Wanted(HTTP, None, None, self._make_http, (), _MARGIN, has_senders=True)
        fresh = {}
        for name, one in wanted.items():
            if name not in self._running or not self._running[name].is_running_with(one.settings):
                link = self.links.get(name) or self._new_link(name, one.tool)
                make = partial(self._make, one, config, link)
                fresh[name] = (link, make, make())
        await self._stop([name for name in self._running if name in fresh or name not in wanted])
        for name in {reporter.source for reporter in self._admission.reporters} | set(self.links):
            if name and name not in wanted:
                (self.links.pop(name, None) or self._new_link(name, None)).down("it is not in the config")

        for name, (link, make, source) in fresh.items():
            self.links[name], link.max_silence = link, wanted[name].max_silence
            link.connecting(self._blocked_by)
            if not self._blocked_by:
                task = asyncio.create_task(_keep_alive(source, link))
                self._running[name] = _Running(wanted[name].settings, task, make)

    async def restart_timed_out(self) -> None:
        """A source that has hung, or slept through a pause, must judge that time as it does an outage.

        It first gets a moment to read what was waiting, and to find out by itself.
        """
        for name, running in list(self._running.items()):
            link = self.links[name]
            if link.timed_out_at is not None and now() > link.timed_out_at + CATCHING_UP:
                await self._stop([name])
                try:
                    source = running.make()
                except UserError as error:
                    link.down(str(error))
                else:
                    link.connecting()
                    running.task = asyncio.create_task(_keep_alive(source, link))
                self._running[name] = running

    async def start(self, config: Config, blocked_by: str | None) -> None:
        """After `stop`. With a reason to hold them back, the sources are down and none of them runs."""
        self._blocked_by = blocked_by
        await self.follow(config)

    async def stop(self) -> None:
        await self._stop(list(self._running))

    @property
    def last_contact(self) -> int:
        """The latest of any source, as of its last stop."""
        return max((record.last_contact or 0 for record in self._records.values()), default=0)

    def _make(self, wanted: _Wanted, config: Config, link: SourceLink) -> Source:
        def has_stale_after(tool: str) -> bool:
            return bool(self._admission.config.settings_of(tool).stale_after)

        def with_senders(onward: Link) -> Source:
            most = config.limits.discovered_entities + 100 * len(config.tools)
            return SenderSource(wanted.make, SenderLink(onward, link, most, has_stale_after))

        make = with_senders if wanted.has_senders else wanted.make
        has_signals = wanted.sampled or kept_signals(link)
        return SignalSource(make, config, wanted.sampled, link) if has_signals else make(link)

    def _make_http(self, link: Link) -> Source:
        self.http = HttpSource(self._problem, link)
        return self.http

    def _new_link(self, name: str, tool: str | None) -> SourceLink:
        link = SourceLink(self._records.get(name) or SourceRecord(name), self._admission, tool)
        link.kept = self._kept[name]
        return link

    async def _stop(self, names: list[str]) -> None:
        tasks = [self._running.pop(name).task for name in names]
        for task in tasks:
            task.cancel()
        if tasks:
            _, stuck = await asyncio.wait(tasks, timeout=_DRAIN_SECONDS)
            for task in stuck:
                task.cancel()
        for name in names:
            self.links[name].heard()
            self._records[name] = self.links[name].save()


async def _keep_alive(source: Source, link: SourceLink) -> None:
    backoff = Backoff(1, 60)
    while True:
        try:
            await source.run()
            return
        except Exception as error:
            log.exception("source crashed; starting it again", source=link.name)
            link.down(f"it crashed: {error!r}")
        if (task := asyncio.current_task()) and task.cancelling():
            return
        await backoff.wait()


def _with_stale_after(source: _Wanted, config: Config) -> _Wanted:
    """A source that derives states, or that follows one tool, depends on `stale_after` too."""
    if not (source.sampled or source.tool):
        return source
    tools = [source.tool] if source.tool else source.tools or config.tools
    limits = {tool: config.settings_of(tool).stale_after for tool in tools}
    own = {tool: limit for tool, limit in limits.items() if limit != config.stale_after}
    return source._replace(settings=(source.settings, config.stale_after, own))


def _sources_of(config: Config) -> Iterator[_Wanted]:
    """Each kind is imported only if it is wanted: together their libraries take 10 MB."""
    zones = {name: tool.timezone for name, tool in config.tools.items() if tool.timezone}
    for broker in config.mqtt:
        from e10agent.sources.mqtt.source import MqttSource

        profiles = [config.profile(name) for _, name in broker.profile_uses()]
        settings = (broker, profiles, config.timezone, zones)
        make_mqtt, max_silence = partial(MqttSource, broker, config), broker.keepalive + _MARGIN
        yield _Wanted(broker.source_name, None, settings, make_mqtt, profiles, max_silence, has_senders=True)
    for name, captures in config.followed_captures.items():
        from e10agent.sources.secs_capture.source import CaptureSource

        profiles = [config.profile(one.profile) for one in captures.values()]
        make = partial(CaptureSource, captures, config)
        captured = (captures, profiles, config.timezone, zones)
        yield _Wanted(name, None, captured, make, profiles, _LONGEST_READ + _MARGIN, captures)
    for name, tool in config.tools_in_service.items():
        if own := tool.secs or tool.sml_log:
            from e10agent.sources.secs_link.source import SecsSource
            from e10agent.sources.secs_log.source import SmlLogSource

            profile = config.profile(own.profile)
            kind = SecsSource if tool.secs else SmlLogSource
            depends_on = (own, profile, config.zone_of(name, profile))
            secs = tool.secs
            longest = secs.linktest + secs.event_delay + 2 * secs.t3 if secs else _LONGEST_READ
            yield _Wanted(name, name, depends_on, partial(kind, name, config), [profile], longest + _MARGIN)
