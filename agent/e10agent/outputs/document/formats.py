"""Figures, names and times as people read them."""

import re
from datetime import datetime, tzinfo

from e10agent.text import UNDEFINED
from e10agent.times import DAY, HOUR, MINUTE, SECOND, to_datetime


def number(value: float | None) -> str:
    """At least three significant digits, down to a thousandth."""
    if value is None:
        return UNDEFINED
    if isinstance(value, int) or not value or abs(value) >= 999.95:
        return f"{value:,.0f}"
    if 0 < value < 0.0005:
        return "<0.001"
    if -0.0005 < value < 0:
        return f"{value:.0e}"
    return f"{value:.{1 if abs(value) >= 9.995 else 2 if abs(value) >= 0.1 else 3}f}"


def hours(seconds: float | None, unit: str = " h") -> str:
    return UNDEFINED if seconds is None else number(seconds * SECOND / HOUR) + unit


def percent(ratio: float | None, unit: str = "%", decimals: int = 1) -> str:
    """Never rounded to 0 or 100 unless it is: a short outage is still one."""
    if ratio is None:
        return UNDEFINED
    step, value = 10**-decimals, 100 * ratio
    if 1e-9 < value < step / 2:
        return f"<{step:.{decimals}f}{unit}"
    if 100 - step / 2 <= value < 100 - 1e-9:
        return f">{100 - step:.{decimals}f}{unit}"
    return f"{value:,.{decimals}f}{unit}"


def share(part: float, whole: float) -> str:
    return percent(part / whole if whole else None, decimals=0)


def p_value(probability: float) -> str:
    return "<0.001" if probability < 0.001 else f"{probability:.3f}"


def confidence_level(confidence: float) -> str:
    return f"{100 * confidence:g}%"


def bounds(lower: float | None, upper: float | None) -> str:
    """Of a mean in seconds."""
    if lower is None:
        return "" if upper is None else f"under {hours(upper)}"
    return f"over {hours(lower)}" if upper is None else f"{hours(lower, '')} to {hours(upper)}"


def local_time(time: int | str | None, zone: tzinfo, layout: str = "%Y-%m-%d %H:%M") -> str:
    """Of microseconds, or of a time as JSON has it. An exact time in a repeated hour names its zone."""
    if time is None:
        return UNDEFINED
    local = to_datetime(time, zone) if isinstance(time, int) else datetime.fromisoformat(time)
    local = local.astimezone(zone)
    is_repeated = local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset()
    return local.strftime(layout + " %Z" * (is_repeated and layout.endswith("%S")))


def rough_duration(duration: int) -> str:
    """Rounded to what a glance takes in."""
    for least, unit, name in ((2 * DAY, DAY, "d"), (HOUR, HOUR, "h")):
        if duration >= least:
            return f"{duration / unit:,.{int(duration < 10 * unit)}f}".removesuffix(".0") + f" {name}"
    return f"{duration // MINUTE} min" if duration >= MINUTE else f"{max(duration, 0) // SECOND} s"


def hours_and_minutes(duration: int) -> str:
    """To the minute, or under one to the second."""
    whole_hours, minutes = divmod(round(duration / MINUTE), 60)
    if duration < MINUTE:
        return rough_duration(duration)
    return f"{whole_hours:,} h {minutes:02} min" if whole_hours else f"{minutes} min"


def without_fractions(text: str) -> str:
    """Its ISO times to the second."""
    return re.sub(r"(?<=T\d\d:\d\d:\d\d)\.\d+", "", text)


def in_words(name: str) -> str:
    """A state or another name of ours, without its underscores."""
    return "non-scheduled" if name == "non_scheduled" else name.replace("_", " ")


def shortened(text: str, most: int = 80) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def listed(names: list[str], most: int = 5) -> str:
    shown = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, (", ".join(shown[:-1]), shown[-1])))
