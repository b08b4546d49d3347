"""Refuses dates that can't be right, such as those of a clock that was never set, or a mistyped year."""

from e10agent.clock import now
from e10agent.config.profile import Profile
from e10agent.errors import BadEvent
from e10agent.mapping.mapper import YEAR_1990
from e10agent.times import DAY, format_time

_YEAR = 365 * DAY


class PlausibleDates:
    """A schedule or a simulation may go on into the future, but only in steps of up to a year."""

    def __init__(self, profile: Profile) -> None:
        self._are_relative = profile.time_unit is not None
        self._latest = now()

    def checked(self, time: int) -> int:
        if YEAR_1990 <= time <= self._latest or self._are_relative:
            return time
        if time < YEAR_1990:
            raise BadEvent(f"{format_time(time)} is before 1990; is it a placeholder, or was no clock set?")
        if time > self._latest + _YEAR:
            raise BadEvent(f"{format_time(time)} is over a year in the future; is the date mistyped?")
        self._latest = time
        return time
