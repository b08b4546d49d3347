"""The rejected messages of one tool, or of one period."""

import re

from e10agent.config.model import Config
from e10agent.config.quoting import MASK, without_quotes
from e10agent.e10.events import Event, Origin
from e10agent.e10.ledger import Period
from e10agent.e10.states import UNKNOWN
from e10agent.journal.source_records import Rejected, read_rejected


def rejections(
    config: Config, limit: int, tool: str | None, period: Period | None, *, searches_payloads: bool = True
) -> list[Rejected]:
    """Return the rejected messages, newest first.

    The tool of an unreadable message is not known for certain, so a tool's messages are those that mention
    it.
    """
    kept = read_rejected(config.database, config.limits.quarantine if tool or period else limit)
    if tool:
        names_it = re.compile(rf"(?<![\w-]){re.escape(tool)}(?![\w-])").search
        kept = [
            one
            for one in kept
            if one.source == tool or names_it(one.place) or (searches_payloads and names_it(one.text))
        ]
    return [one for one in kept if not period or period.span_of((one.time,))][:limit]


def masked(message: Rejected) -> Rejected:
    """Return the message without its payload, and without the parts of it that the reason quotes."""
    return message._replace(reason=without_quotes(message.reason), payload=MASK.encode())


def masked_event(event: Event) -> Event:
    """Hide the sender's value in an event whose state could not be read, since it may be a secret."""
    if event.state == UNKNOWN and event.origin:
        return event._replace(origin=Origin.parse(event.origin)._replace(value=MASK).text)
    return event
