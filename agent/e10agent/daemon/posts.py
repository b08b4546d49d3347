"""Takes the events that are posted over HTTP into the journal, through the source `http`."""

import asyncio
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress

from e10agent.config.model import Config
from e10agent.daemon.admission import Admission
from e10agent.daemon.link import SourceLink
from e10agent.e10.contact import HTTP
from e10agent.e10.events import Event
from e10agent.errors import UserError
from e10agent.journal.writer import TOO_OLD, Commit
from e10agent.sources.contract import Link, Receipt
from e10agent.sources.http import spec
from e10agent.sources.http.source import HttpSource
from e10agent.sources.spec import SourceSpec

_COMMIT_SECONDS = 15


class Posts:
    def __init__(
        self, admission: Admission, links: Mapping[str, SourceLink], problem: Callable[[], str | None]
    ) -> None:
        """`links` are those of all sources. `problem` returns why the journal takes no posts, or None."""
        self._admission = admission
        self._links = links
        self._problem = problem
        self._source: HttpSource | None = None

    def specs(self, config: Config) -> Iterator[SourceSpec]:
        return spec.specs(config, self._make_source)

    @property
    def rejected(self) -> int | None:
        """The number of posts that were refused. It is None while writing over HTTP is off."""
        link = self._links.get(HTTP)
        return link.status.rejected if link else None

    async def store(self, events: Sequence[Event]) -> None:
        """Return when the events are on disk. Raise `UserError` if they are not admitted."""
        self._admission.check(events)
        assert self._source, "posts need `web.write_token`"
        # A tool that has another source still depends on that source, even if somebody posts for the tool.
        known, others = self._admission.reporters.by_key, self._links.keys() - {HTTP}
        own = [
            event._replace(source="")
            if (reporter := known.get((*event[:2], event.mes))) and reporter.source in others
            else event
            for event in events
        ]
        receipt = self._source.submit(own)
        await _on_disk(receipt)
        if too_old := isinstance(receipt, Commit) and sum(event in own for event in receipt.too_old):
            raise UserError(f"{too_old} of {len(own)} events were not stored: {TOO_OLD}")

    async def reject(self, body: bytes, reason: str, states: Sequence[Event]) -> None:
        """List a refused post among the rejected messages. `states` are those that it tried to report."""
        if link := self._links.get(HTTP):
            link.refuse_states(states)
            with suppress(UserError):
                await _on_disk(link.reject(body, reason, states[0].tool if states else "POST /api/v1/events"))

    def _make_source(self, link: Link) -> HttpSource:
        self._source = HttpSource(self._problem, link)
        return self._source


async def _on_disk(receipt: Receipt) -> None:
    try:
        async with asyncio.timeout(_COMMIT_SECONDS):
            await receipt
    except TimeoutError:
        raise UserError(
            "the journal is not being written; the events are queued, and it is safe to send them again"
        ) from None
