"""The history and the period that a command works on."""

from collections.abc import Iterable

from e10agent.config.model import Config
from e10agent.e10.ledger import Period
from e10agent.errors import BadEvent, UserError
from e10agent.history.history import History
from e10agent.journal.reading import read_backlog
from e10agent.times import format_time, parse_time


def recorded_history(config: Config, edges: Iterable[int | None] = ()) -> History:
    return History(config, read_backlog(config.database), edges)


def time_of(config: Config, text: str | None, flag: str) -> int | None:
    try:
        return None if text is None else parse_time(text, config.timezone)
    except BadEvent as error:
        raise UserError(f"{flag}: {error}") from None


def period_of(history: History, start: str | None, end: str | None) -> Period:
    """`[--from, --to)`. By default from the first event to the last, and including it."""
    extent = history.extent()
    if extent is None:
        raise UserError("there are no events")
    first, last = time_of(history.config, start, "--from"), time_of(history.config, end, "--to")
    period = extent if first is None else extent._replace(start=first)
    if last is not None:
        period = Period(period.start, last)
    if period.start > period.end:
        raise UserError(
            f"the period would start at {format_time(period.start)}, after its end at "
            f"{format_time(period.end)}; check --from and --to"
        )
    return period
