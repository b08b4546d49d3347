"""Moved to `protocols.dates` and `files.clock`."""

from e10agent.files.clock import time_of_day
from e10agent.protocols.dates.days import month_number
from e10agent.protocols.dates.times_of_day import clock_range, past_midnight

__all__ = ["clock_range", "month_number", "past_midnight", "time_of_day"]
