"""Deletes the agent's own reports from a tool. That also deletes their links to events."""

from collections.abc import Callable

from e10agent.config.profile import Profile
from e10agent.config.secs import SecsLink
from e10agent.mapping.gem.vocabulary import Vocabulary
from e10agent.sources.secs_link.own_reports import OwnReports
from e10agent.sources.secs_link.visit import visit


async def delete_reports(
    settings: SecsLink, profile: Profile, record: dict[str, list[str]], save: Callable[[], object]
) -> dict[str, int | None]:
    """Return the tool's DRACK for each report that was still the agent's. Raises `LinkLost` or `Unanswered`.

    Each report that is no longer the agent's is removed from `record`, and `save` is then called.
    """
    async with visit(settings, profile) as host:
        reports = OwnReports(host, record, Vocabulary(profile), save)
        await reports.forget_replaced()
        return {rptid: await reports.delete(rptid) for rptid in list(record)}
