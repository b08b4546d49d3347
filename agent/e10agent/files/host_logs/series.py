"""Reads several files as one log, in the order of their times. Line numbers run on from file to file."""

import contextlib
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from datetime import tzinfo

from e10agent.config.profile import Profile
from e10agent.errors import BadEvent
from e10agent.files.context import PROGRESS_EVERY
from e10agent.files.input_file import Input
from e10agent.mapping.gem.host_traffic import KINDS_READ
from e10agent.protocols.dates.layouts import fitting_layouts
from e10agent.protocols.secs.message import Message
from e10agent.protocols.sml.reader import SmlReader
from e10agent.protocols.sml.times import LogTimes
from e10agent.text import counted


class Series:
    def __init__(self, sources: Sequence[Input], profile: Profile, zone: tzinfo) -> None:
        self._sources = list(sources)
        if len(sources) > 1:
            # A file without any time stays behind the file that precedes it on the command line.
            starts = [0]
            for source in sources:
                starts.append(_first_time(source, LogTimes(profile.log_time_format, zone)) or starts[-1])
            self._sources.sort(key=dict(zip(sources, starts[1:], strict=True)).__getitem__)
        first = self._sources[0].name
        self.name = f"{first} and {counted(len(sources) - 1, 'more file')}" if len(sources) > 1 else first
        # How many lines came before each file.
        self._offsets: list[int] = []

    def messages(
        self, reader: SmlReader, begin_file: Callable[[str], None], progress: Callable[[str, float], None]
    ) -> Iterator[Message]:
        number = 0
        for source in self._sources:
            self._offsets.append(number)
            begin_file(source.name)
            with source.text() as lines:
                for line in lines:
                    number += 1
                    yield from reader.feed(number, line)
                    if not number % PROGRESS_EVERY:
                        progress(source.name, source.share_read())
        yield from reader.finish()

    def place(self, line: int) -> str:
        index = bisect_left(self._offsets, line) - 1
        return f"{self._sources[index].name}:{line - self._offsets[index]}"


def date_layouts(sources: Sequence[Input]) -> list[str]:
    """Return each `log_time_format` that fits all dates in these files."""

    def lines() -> Iterator[str]:
        for source in sources:
            with source.text() as text:
                yield from text

    return fitting_layouts(lines(), [source.name for source in sources])


def _first_time(source: Input, times: LogTimes) -> int | None:
    reader = SmlReader(times, KINDS_READ)
    times.begin_file(source.name)
    with source.text() as lines:
        for number, line in enumerate(lines, 1):
            for message in reader.feed(number, line):
                with contextlib.suppress(BadEvent):
                    if time := times.read(message.stamp, 0):
                        return time
    return None
