"""Starts, restarts and stops the sources. It knows no kind of source: it is given `SourceSpec`s.

The supervisor keeps, by the source's name:

- a `SourceLink`, which lives as long as the config has the source. It survives restarts of the source, so
  the last contact and the cursor survive too.
- the asyncio task that runs the source, and the settings with which it was started.

These rules always hold:

- Each source has its own task. A source that raises is logged and run again, and the others are not affected.
- A reload makes all new sources before it stops any old one. So if one can't be made, nothing has changed.
- A source with unchanged settings keeps running through a reload, and its tool sees no new connection.
- The tools of a source that has left the config are unknown from that source's last contact.

Example: a reload changes the port of ETCH01, removes ETCH02 and leaves a broker as it is. `apply` makes a new
source for ETCH01. It then stops the tasks of ETCH01 and ETCH02, takes the link of ETCH02 down, and starts the
new source on the old link of ETCH01. The broker's task is not touched.
"""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import structlog

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.daemon.admission import Admission
from e10agent.daemon.link import CATCHING_UP, SourceLink
from e10agent.errors import UserError
from e10agent.journal.source_records import KEPT_BY, SourceRecord
from e10agent.sources.contract import Backoff, Link, Source
from e10agent.sources.senders.link import SenderLink
from e10agent.sources.signal_link import SignalLink, kept_signals
from e10agent.sources.spec import SourceSpec
from e10agent.sources.stages import StagedSource
from e10agent.times import SECOND

log = structlog.get_logger()

_DRAIN_SECONDS = 10
# Added to `max_silence`, so that a source first has the chance to notice a lost contact by itself.
_MARGIN = 5 * SECOND


@dataclass
class _Running:
    settings: object
    task: asyncio.Task[None]
    make: Callable[[], Source]

    def is_running_with(self, settings: object) -> bool:
        return self.settings == settings and not self.task.done()


class Supervisor:
    def __init__(self, admission: Admission, records: dict[str, SourceRecord]) -> None:
        """`records` is what the journal has stored about each source."""
        self.links: dict[str, SourceLink] = {}
        self._admission = admission
        self._records = records
        self._kept: defaultdict[str, dict[str, str]] = defaultdict(dict)
        for source, _, name, text in ((*key.partition(KEPT_BY), one.cursor) for key, one in records.items()):
            if name and text:
                self._kept[source][name] = text
        self._running: dict[str, _Running] = {}
        # While this is set, no source is started, and each link is down for this reason.
        self.blocked_by: str | None = None

    async def apply(self, config: Config, specs: Iterable[SourceSpec]) -> None:
        """Run exactly these sources. If one can't be made, raise `UserError` and change nothing."""
        wanted: dict[str, SourceSpec] = {}
        for spec in specs:
            if spec.name in wanted:
                raise UserError(f"two sources are called {spec.name!r}; give one of them another name")
            wanted[spec.name] = _with_stale_after(spec, config)
        fresh = {}
        for name, spec in wanted.items():
            if name not in self._running or not self._running[name].is_running_with(spec.settings):
                link = self.links.get(name) or self._new_link(name, spec.tool)
                make = partial(self._make, spec, config, link)
                fresh[name] = (link, make, make())
        await self._stop([name for name in self._running if name in fresh or name not in wanted])
        for name in {reporter.source for reporter in self._admission.reporters} | set(self.links):
            if name and name not in wanted:
                (self.links.pop(name, None) or self._new_link(name, None)).down("it is not in the config")

        for name, (link, make, source) in fresh.items():
            self.links[name], link.max_silence = link, wanted[name].max_silence + _MARGIN
            link.connecting(self.blocked_by)
            if not self.blocked_by:
                task = asyncio.create_task(_keep_alive(source, link))
                self._running[name] = _Running(wanted[name].settings, task, make)

    async def restart_timed_out(self) -> None:
        """Restart each source that has confirmed nothing for too long, so it treats that time as an outage.

        The source first gets a moment to read what was waiting, and to notice the gap by itself.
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

    async def stop(self) -> None:
        await self._stop(list(self._running))

    @property
    def last_contact(self) -> int:
        """The latest contact of any source, as it was when that source last stopped."""
        return max((record.last_contact or 0 for record in self._records.values()), default=0)

    def _make(self, spec: SourceSpec, config: Config, link: SourceLink) -> Source:
        """Make the source, and put the stages that it needs between it and its link."""

        def has_stale_after(tool: str) -> bool:
            return bool(self._admission.config.settings_of(tool).stale_after)

        def with_senders(onward: Link) -> Source:
            return StagedSource(spec.make, SenderLink(onward, link, config.entity_limit, has_stale_after))

        make, sampled = with_senders if spec.has_senders else spec.make, _sampled_profiles(spec)
        if sampled or kept_signals(link):
            return StagedSource(make, SignalLink(link, config, sampled))
        return make(link)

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


def _sampled_profiles(spec: SourceSpec) -> set[str]:
    return {profile.name for profile in spec.profiles if profile.has_samples}


def _with_stale_after(spec: SourceSpec, config: Config) -> SourceSpec:
    """Add `stale_after` to the settings of a source that derives states from signals, or serves one tool."""
    if not (_sampled_profiles(spec) or spec.tool):
        return spec
    tools = [spec.tool] if spec.tool else spec.tools or config.tools
    limits = {tool: config.settings_of(tool).stale_after for tool in tools}
    own = {tool: limit for tool, limit in limits.items() if limit != config.stale_after}
    return spec._replace(settings=(spec.settings, config.stale_after, own))
