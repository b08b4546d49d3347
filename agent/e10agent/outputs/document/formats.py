"""How reports, plans and pages print numbers, durations, times and lists of names.

Rounding never hides that a value is above 0, or that a share is below 100%. For example, an uptime of
0.99996 is ">99.9%", and one second is "<0.001 h". A value that is None, infinite or NaN is printed as "-".

`hours` and `bounds` take seconds, as the JSON has them. The other functions take durations in microseconds.
"""

import math
import re
from datetime import datetime, tzinfo

from e10agent.text import UNDEFINED
from e10agent.times import DAY, HOUR, MINUTE, SECOND, to_datetime

# A share this close to 0 or 1 differs from it only by the error of floating-point sums.
_FLOAT_ERROR = 1e-11
# From here on, a float has no exact digits left for the units.
_HUGE = 1e15


def number(value: float | None, decimals: int | None = None) -> str:
    """Print `1,234`, `123.4`, `12.3`, `1.23`, `0.12` or `0.012`, unless `decimals` is given."""
    if value is None or not math.isfinite(value):
        return UNDEFINED
    size = abs(value)
    if size >= _HUGE:
        return f"{value:.4g}"
    if decimals is None:
        is_whole = isinstance(value, int) or not value or size >= 999.95
        decimals = 0 if is_whole else 1 if size >= 9.995 else 2 if size >= 0.1 else 3
    if value and not round(value, decimals):
        return f"{'<' if value > 0 else '>-'}{10**-decimals:.{decimals}f}"
    return f"{value:z,.{decimals}f}"


def significant(value: float | None) -> str:
    """Print four significant digits with no trailing zeros, for a value that may be very small."""
    return f"{value:z.4g}" if value is not None and abs(value) < 1000 else number(value)


def percent(ratio: float | None, unit: str = "%", decimals: int = 1) -> str:
    if ratio is None or not math.isfinite(ratio):
        return UNDEFINED
    if ratio < 1 - _FLOAT_ERROR and round(100 * ratio, decimals) == 100:
        return f">{100 - 10**-decimals:.{decimals}f}{unit}"
    return number(100 * ratio if abs(ratio) > _FLOAT_ERROR else 0, decimals) + unit


def precise_percent(ratio: float | None) -> str:
    """Print two decimals, which a plan needs to tell 96.54% from 96.21%."""
    return percent(ratio, decimals=2)


def probability(ratio: float | None, unit: str = "%", decimals: int = 3) -> str:
    """Print a chance that a model gives, such as a yield. It is never 0% or 100%, even if the float is."""
    margin = 2 * _FLOAT_ERROR
    return percent(None if ratio is None else min(max(ratio, margin), 1 - margin), unit, decimals)


def share(part: float, whole: float) -> str:
    return percent(part / whole if whole else None, decimals=0)


def change(ratio: float, decimals: int = 1) -> str:
    """Print a relative change as `+2.5%` or `-2.5%`. A change too small to show is `<0.1%`, with no sign."""
    size = percent(abs(ratio), decimals=decimals)
    has_sign = math.isfinite(ratio) and round(100 * ratio, decimals)
    return ("-" if ratio < 0 else "+") + size if has_sign else size


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else number(value, 3)


def confidence_level(confidence: float) -> str:
    return f"{100 * confidence:.12g}%"


def hours(seconds: float | None, unit: str = " h") -> str:
    if seconds is None or not math.isfinite(seconds):
        return UNDEFINED
    return number(seconds * SECOND / HOUR) + unit


def in_hours(duration: float | None, unit: str = " h") -> str:
    """Like `hours`, for a duration in microseconds."""
    return hours(None if duration is None else duration / SECOND, unit)


def precise_hours(duration: float | None) -> str:
    """Print at least two decimals and four digits, which a plan needs to tell 79.98 h from 79.99 h."""
    if duration is None or not math.isfinite(duration):
        return UNDEFINED
    value = duration / HOUR
    decimals = 3 - math.floor(math.log10(value)) if 0 < value < 10 else 2
    return f"{number(value, decimals)} h"


def bounds(lower: float | None, upper: float | None) -> str:
    """Print the confidence bounds of a mean, which are given in seconds."""
    if lower is None:
        return "" if upper is None else f"under {hours(upper)}"
    return f"over {hours(lower)}" if upper is None else f"{hours(lower, '')} to {hours(upper)}"


def duration_text(duration: float | None) -> str:
    """Print a duration in a unit that suits it: `45 min`, `55.36 h`, `10 d`."""
    if duration is None or not math.isfinite(duration):
        return UNDEFINED
    for least, unit, name in ((3 * DAY, DAY, "d"), (HOUR, HOUR, "h"), (MINUTE, MINUTE, "min")):
        if duration >= least:
            return f"{significant(duration / unit)} {name}"
    return f"{significant(duration / SECOND)} s"


def rough_duration(duration: int) -> str:
    """Print how long something has lasted, in about two digits: `7 min`, `2.5 h`, `14 d`."""
    for least, unit, name in ((2 * DAY, DAY, "d"), (HOUR, HOUR, "h")):
        if duration >= least:
            return f"{duration / unit:,.{int(duration < 10 * unit)}f}".removesuffix(".0") + f" {name}"
    return f"{duration // MINUTE} min" if duration >= MINUTE else f"{max(duration, 0) // SECOND} s"


def hours_and_minutes(duration: int) -> str:
    """Print `2 h 05 min`. A duration of less than a minute is printed in seconds."""
    whole_hours, minutes = divmod(round(duration / MINUTE), 60)
    if duration < MINUTE:
        return rough_duration(duration)
    return f"{whole_hours:,} h {minutes:02} min" if whole_hours else f"{minutes} min"


def local_time(time: int | str | None, zone: tzinfo, layout: str = "%Y-%m-%d %H:%M") -> str:
    """Print a time that is given in microseconds or as ISO text.

    When the clocks go back, one hour occurs twice. A time with seconds in that hour gets its zone's name.
    """
    if time is None:
        return UNDEFINED
    local = to_datetime(time, zone) if isinstance(time, int) else datetime.fromisoformat(time)
    local = local.astimezone(zone)
    is_repeated = local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset()
    return local.strftime(layout + " %Z" * (is_repeated and layout.endswith("%S")))


def without_fractions(text: str) -> str:
    """Remove the fractions of a second from the ISO times in the text."""
    return re.sub(r"(?<=T\d\d:\d\d:\d\d)\.\d+", "", text)


def in_words(name: str) -> str:
    """Print the name of a state, a substate or a cause without its underscores."""
    return "non-scheduled" if name == "non_scheduled" else name.replace("_", " ")


def shortened(text: str, most: int = 80) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
