"""The rejected messages of one tool, or of one period."""

import re

from e10agent.config.model import Config
from e10agent.e10.ledger import Period
from e10agent.journal.reading import Rejected, read_rejected


def rejections(config: Config, limit: int, tool: str | None, period: Period | None) -> list[Rejected]:
    """The latest first. What can't be read has no tool for certain, so a tool's are those that name it."""
    kept = read_rejected(config.database, config.limits.quarantine if tool or period else limit)
    if tool:
        names_it = re.compile(rf"(?<![\w-]){re.escape(tool)}(?![\w-])").search
        kept = [one for one in kept if one.source == tool or names_it(f"{one.place} {one.text}")]
    return [one for one in kept if not period or period.span_of((one.time,))][:limit]
