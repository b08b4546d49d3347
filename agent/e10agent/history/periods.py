"""Periods that users ask for: windows, and calendar days, weeks and months."""

from datetime import date, datetime, timedelta, tzinfo
from itertools import pairwise

from e10agent.e10.ledger import Period
from e10agent.errors import BadEvent, UserError
from e10agent.times import SECOND, parse_time, to_datetime

UNITS = ("day", "week", "month")
MOST_PERIODS = 4000


def time_given(text: object, name: str, zone: tzinfo) -> int:
    """A time that a user typed as the flag or parameter `name`."""
    try:
        return parse_time(text, zone)
    except BadEvent as error:
        raise UserError(f"{name}: {error}") from None


def split(period: Period, unit: str, zone: tzinfo) -> list[Period]:
    """Cut at local midnights; weeks start on Monday. The first and last part may be short."""
    day = _first_day(to_datetime(period.start, zone).date(), unit)
    edges = [period.start]
    while (edge := _midnight(day := _following(day, unit), zone)) < period.end:
        if edge > edges[-1]:
            edges.append(edge)
        if len(edges) > MOST_PERIODS:
            raise UserError(f"that is over {MOST_PERIODS:,} {unit}s; take a shorter period or a longer unit")
    return [*(Period(*pair) for pair in pairwise(edges)), period._replace(start=edges[-1])]


def _first_day(day: date, unit: str) -> date:
    return day.replace(day=1) if unit == "month" else day - timedelta(day.weekday() * (unit == "week"))


def _following(day: date, unit: str) -> date:
    return _first_day(day + timedelta({"day": 1, "week": 7, "month": 31}[unit]), unit)


def _midnight(day: date, zone: tzinfo) -> int:
    """Where the clocks skip midnight, this is the instant of the change; where they repeat it, the first."""
    return round(datetime(day.year, day.month, day.day, tzinfo=zone).timestamp()) * SECOND
