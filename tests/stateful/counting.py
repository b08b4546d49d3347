"""The counting rules, as the user docs give them. Nothing here comes from the product. Times are minutes."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

DAY = 1440
END = 30 * DAY
PRD, SBY, SDT, UDT = "productive", "standby", "scheduled_downtime", "unscheduled_downtime"
NST, UNKNOWN = "non_scheduled", "unknown"
# A failure whose start moves by no more than this is still the same failure.
MINUTES = 10
# An amendment never applies to a failure that is further than this from the amended one.
FAR = 120


class Unspecified(Exception):
    """The docs do not say what should happen, so the test skips this step."""


class Row(NamedTuple):
    """An event. Only its repeats have the same `id`."""

    id: tuple
    time: int
    state: str
    # The site's own word for the state.
    word: str = ""
    cause: str = ""
    # "live", "file" or "post". It is "gap" for the state that a fill adds at the start of a gap, and "void"
    # for the start of a voided range.
    origin: str = "file"
    # The end of a posted interval, which overrides all rows and all intervals that were made earlier.
    end: int | None = None
    made: int = 0


class Amendment(NamedTuple):
    id: tuple
    # The start and the end of the failure, when it was amended.
    onset: int
    end: int
    cause: str
    state: str
    # The onset and the end of each other failure at that time.
    others: tuple = ()


@dataclass
class Failure:
    onset: int
    end: int = END
    cause: str = "equipment"
    spans: list = field(default_factory=list)


@dataclass
class Span:
    start: int
    end: int
    state: str
    cause: str


def spans_of(rows, file_ends):
    """Rules 1, 3, 16 and 21, and "Voiding a range". A span can have no length."""
    moments = [(row.time, {"void": 0, "gap": 4}.get(row.origin, 2), row) for row in rows]
    moments += [(row.end, 1, row) for row in rows if row.end] + [(time, 3, None) for time in file_ends]
    beneath, intervals, is_live, changes = UNKNOWN, [], False, []
    for time, rank, row in sorted(moments, key=lambda moment: moment[:2]):
        if rank == 0:
            beneath, is_live = UNKNOWN, False
        elif rank == 1:
            intervals.remove(row)
        elif rank == 3:
            # The end of a file does not make a tool unknown while a live source follows it.
            beneath = beneath if is_live else UNKNOWN
        elif row.end:
            intervals.append(row)
        else:
            beneath, is_live = row.state, is_live or row.origin == "live"
        state = max(intervals, key=lambda one: one.made).state if intervals else beneath
        changes.append((time, state, row.cause if rank in (2, 4) else ""))
    return [Span(one[0], after[0], *one[1:]) for one, after in pairwise([*changes, (END,)])]


def failures_in(spans):
    """Rules 4 and 7."""
    failures, current = [], None
    for span in spans:
        if span.state == UDT:
            if current is None:
                failures.append(current := Failure(span.start))
            current.spans.append(span)
            current.cause = span.cause or current.cause
        elif current and span.state != UNKNOWN:
            current.end, current = span.start, None
    return failures


def amended(spans, amendments):
    """Apply the amendments to the spans, and return the failures that are left."""
    failures, causes = failures_in(spans), {}
    targets = [(one, failure) for one in amendments if (failure := failure_of(one, failures))]
    for one, failure in targets:
        if any(its is failure and other.onset != one.onset for other, its in targets):
            raise Unspecified("two amended failures have become one")
        if one.cause:
            causes[failure.onset] = one.cause
        for span in failure.spans if one.state else ():
            span.state = one.state
    failures = failures_in(spans)
    for failure in failures:
        failure.cause = causes.get(failure.onset, failure.cause)
    return failures


def failure_of(amendment, failures):
    """Find an amendment's failure, also after a late event or a new file has moved its start."""
    onset, end = amendment.onset, amendment.end
    same = [one for one in failures if one.onset <= onset < one.end]
    same = same or [one for one in failures if abs(one.onset - onset) <= MINUTES]
    if len(same) > 1 or (
        not same and any(one.onset < end + FAR and one.end > onset - FAR for one in failures)
    ):
        raise Unspecified("it is not clear which failure was amended")
    moved = [one for one in same if one.onset != onset]
    if any(one.onset < last and first < one.end for one in moved for first, last in amendment.others):
        raise Unspecified("an amended failure has joined another")
    is_split = same and any(same[0].onset < one.onset < end for one in failures)
    if is_split:
        raise Unspecified("an amended failure has been split")
    return same[0] if same else None


def figures_of(spans, failures):
    """What a user sees of an entity: its minutes by state, and each failure's onset, downtime and cause."""
    minutes = Counter()
    for span in spans:
        minutes[span.state] += span.end - span.start
    return {
        "minutes": {state: total for state, total in minutes.items() if total and state != UNKNOWN},
        "failures": [(f.onset, sum(span.end - span.start for span in f.spans), f.cause) for f in failures],
    }
