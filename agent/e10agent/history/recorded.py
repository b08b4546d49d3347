"""The period that a command works on, from its flags and the recorded history."""

from collections.abc import Callable
from datetime import tzinfo

from e10agent import clock
from e10agent.config.model import Config
from e10agent.e10.ledger import Period
from e10agent.errors import UserError
from e10agent.history.history import History
from e10agent.history.periods import Asked, asked
from e10agent.times import DAY, SECOND, format_time

# Input that reaches further into the future than this is not a planned stop or a fast clock. It is taken to
# be dated in the future on purpose, as a simulation is.
_DATED_AHEAD = 30 * DAY


def asked_by_flags(
    config: Config, name: str | None, start: str | None, end: str | None, zone: tzinfo | None = None
) -> Asked:
    return asked(config.calendar, clock.now() // SECOND * SECOND, name, start, end, dashes="--", zone=zone)


def period_within(history: History, given: Asked, note: Callable[[str], None] = lambda text: None) -> Period:
    """Return the period to report. By default it runs from the first event to the last, including both.

    If the period reaches into the future, `note` is called with a sentence that says what was done.
    """
    extent, now, zone = history.extent(), clock.now(), history.config.timezone
    if extent is None:
        raise UserError("there are no events")
    if given.is_relative:
        return given.until(now, extent.start, zone)
    present, last = format_time(now // SECOND * SECOND, zone), format_time(extent.end, zone)
    end = extent.end if given.end is None else given.end
    if end > now and (extent.start > now or extent.end > now + _DATED_AHEAD):
        note(
            f"The input is dated into the future, up to {last}, and that time is counted as if it had passed."
        )
        now = end
    elif end > now:
        what = f"The input's last time, {last}," if given.end is None else "The period's end"
        note(f"{what} is in the future, so the period stops at the present, {present}.")
    if given.end is None and given.start is not None and given.start > extent.end:
        raise UserError(f"the period would start after its end, the last event at {last}; add `--to now`")
    return given.until(min(now, extent.end) if given.end is None else now, extent.start, zone)
