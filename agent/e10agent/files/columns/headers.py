"""Finds a table's header row, and matches its columns by the names in the profile and the usual names."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, timedelta, timezone, tzinfo

from e10agent.config.files import OFF
from e10agent.config.hints import nearest
from e10agent.config.profile import Profile
from e10agent.files.columns import hints
from e10agent.files.columns.names import STARTS, USUAL_NAMES
from e10agent.text import listed

SEARCHED_ROWS = 50
TIME_LIKE = re.compile(r'[\s"]*(\d+[-/.年]\w+[-/.月]\d+|(?:[RH]|令和|平成)\w\d?[/.年]\d+[/.月]\d|\d{10})')

_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_ZONE = re.compile(r"(?i)[ _(\[](?:utc|gmt)(?: ?([-−+]) ?([01]?\d)(?::?([0-5]\d))?)?[)\]]?$")
_MEASUREMENT = re.compile(r"measurements\.(.+)", re.IGNORECASE)


def header_key(name: str) -> str:
    """Return the form in which headers are compared: without case, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


@dataclass
class Columns:
    """The roles of a table's columns. Each number is an index into `header`."""

    header: list[str]
    fields: dict[str, int] = field(default_factory=dict)
    measurements: dict[str, int] = field(default_factory=dict)
    signals: dict[str, int] = field(default_factory=dict)
    # If each row has one signal: the columns of its name, its value and perhaps its quality.
    tagging: list[int] = field(default_factory=list)
    # For paired rows: the column that says start or end, then those of the key.
    pairing: list[int] = field(default_factory=list)
    filled_down: list[int] = field(default_factory=list)
    duration_unit: int | None = None
    # Fields that none of the first JSON records has, though a later one may.
    unseen: set[str] = field(default_factory=set)
    # Names in the profile that the header lacks.
    missing: list[str] = field(default_factory=list)
    # Fields that the profile has turned off.
    off: set[str] = field(default_factory=set)

    @property
    def taken(self) -> set[int]:
        of_signals = (*self.signals.values(), *self.tagging)
        return {*self.fields.values(), *self.measurements.values(), *self.pairing, *of_signals}

    @property
    def unused(self) -> list[str]:
        taken = self.taken
        return [title for index, title in enumerate(self.header) if title and index not in taken]

    @property
    def when(self) -> int:
        """The column in which every row of data has a time or a day."""
        return self.fields["time" if "time" in self.fields else "day"]

    def has(self, name: str) -> bool:
        return name in self.fields and name not in self.unseen

    def title(self, name: str) -> str:
        return self.header[self.fields[name]]

    def is_native(self, name: str) -> bool:
        """Whether the column has the field's own name, as in the agent's own file format."""
        return name in self.fields and header_key(self.title(name)) == header_key(name)

    def listing(self) -> str:
        names = [repr(name[:40]) for name in self.header if name and name not in self.unseen]
        return listed(names, 31)

    def problems(self) -> Iterator[str]:
        for name in self.missing:
            hint = nearest(name, self.header, otherwise=f"the columns are {self.listing()}")
            yield f"the profile names the column {name!r}, which is not there; {hint}"
        for title in sorted({self.header[index] for index in self.taken}):
            if self.header.count(title) > 1:
                yield f"two columns are called {title!r}. Rename one of them"


def match_columns(cells: Sequence[object], profile: Profile) -> Columns:
    """Match the columns that the profile names, and then the others by their usual names."""
    columns = Columns(["" if cell is None else str(cell).strip() for cell in cells])
    _take_named(columns, profile)
    keys = list(map(bare_key, columns.header))
    for index, name in enumerate(columns.header):
        if measurement := _MEASUREMENT.fullmatch(name):
            columns.measurements.setdefault(measurement[1], index)
        elif stem := _duration_stem(name):
            keys[index] = stem
    for name, usual in USUAL_NAMES.items():
        if name in profile.fields or name in columns.off or (name == "tool" and profile.tool_name):
            continue
        if name == "time" and not {*USUAL_NAMES["end"], *USUAL_NAMES["duration"]}.isdisjoint(keys):
            usual = STARTS + usual
        taken = columns.taken
        free = {key: index for index, key in reversed(list(enumerate(keys))) if index not in taken}
        if found := next((key for key in usual if key in free), None):
            columns.fields[name] = free[found]
    for clock, day in (("time", "date"), ("end", "end_date")):
        if (
            clock not in columns.fields
            and day in columns.fields
            and (clock == "time" or clock not in columns.off)
        ):
            columns.fields[clock] = columns.fields.pop(day)
    return columns


def _take_named(columns: Columns, profile: Profile) -> None:
    def find(name: str) -> list[int]:
        exact = [index for index, header in enumerate(columns.header) if header == name]
        alike = [
            index for index, header in enumerate(columns.header) if header_key(header) == header_key(name)
        ]
        if not exact and not alike:
            columns.missing.append(name)
        return (exact or alike)[:1]

    keys = set(map(header_key, columns.header)) - {""}
    columns.off = {
        name for name, title in profile.fields.items() if title.lower() in OFF and title.lower() not in keys
    }
    named = ((name, title) for name, title in profile.fields.items() if name not in columns.off)
    columns.fields = {name: index for name, title in named for index in find(title)}
    columns.measurements = {name: i for name, header in profile.measurements.items() for i in find(header)}
    columns.filled_down = [index for header in profile.fill_down for index in find(header)]
    if profile.rules:
        columns.off |= {"state", "substate", "cause", "end", "end_date", "duration"}
        indexes = [find(header) for header in profile.signal_columns]
        if profile.has_tag_fields:
            columns.tagging = [index for found in indexes for index in found]
            if len(indexes) == 2:
                usual = (header_key(profile.tag_fields.quality), "quality")
                columns.tagging += [i for i, one in enumerate(columns.header) if header_key(one) in usual][:1]
        else:
            columns.signals = {
                n: index for n, found in zip(profile.signals, indexes, strict=True) for index in found
            }
    if pairs := profile.pairs:
        columns.pairing = [index for header in (pairs.field, *pairs.key) for index in find(header)]


def _duration_stem(name: str) -> str | None:
    """Remove the unit from a header like `Duration (min)`, `duration_s` and `DowntimeHours`."""
    key = header_key(name)
    for stem in USUAL_NAMES["duration"]:
        if key.startswith(stem) and hints.is_unit(key[len(stem) :].removeprefix("in")):
            return stem
    return None


def bare_key(header: str) -> str:
    """Return the `header_key` without any text in brackets, and without a time zone."""
    return header_key(_ZONE.sub("", _BRACKETS.sub("", unicodedata.normalize("NFKC", header))))


def zone_in(header: str) -> tzinfo | None:
    """Return the time zone in a header like `Time (UTC)` or `Start (GMT+8)`."""
    if (found := _ZONE.search(unicodedata.normalize("NFKC", header))) is None:
        return None
    sign, hours, minutes = found.groups("0")
    offset = timedelta(hours=int(hours), minutes=int(minutes))
    return timezone(-offset if sign in "-−" else offset) if offset else UTC


def find_header(rows: Sequence[Sequence[object]], profile: Profile) -> tuple[int, tuple[int, int]]:
    """Return the index of the row that is most like a header, and its score.

    Known column names count first, and then the number of filled cells.
    """

    def likeness(cells: Sequence[object]) -> tuple[int, int]:
        columns = match_columns(cells, profile)
        known, titles = len(columns.taken), [title for title in columns.header if title]
        if not holds_a_time(cells):
            known = max(known, sum(len(title) < 60 and hints.is_hinted(title) for title in titles[:50]))
        # One empty header, such as above the row numbers, must not make the row below a better header.
        return (
            (known, 0)
            if known > 1
            else (0, 2 * len(titles) + 3 * (not holds_a_time(cells) and len(titles) > 1))
        )

    scores = [likeness(cells[:1000]) for cells in rows[:SEARCHED_ROWS]]
    best = max(scores, default=(0, 0))
    return (scores.index(best) if scores else 0), best


def holds_a_time(cells: Sequence[object]) -> bool:
    return any(isinstance(cell, date) or TIME_LIKE.match(str(cell)) for cell in cells)


def lacks_header(cells: Sequence[object], profile: Profile) -> bool:
    """Whether the row that `find_header` chose is really a row of data."""
    return holds_a_time(cells) and len(match_columns(cells, profile).taken) < 2


def numbered(width: int) -> list[str]:
    return [f"column {number}" for number in range(1, width + 1)]
