"""Sets events aside in a temporary file, by tool, so that only one tool's events need to be in memory."""

import pickle
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import IO

from e10agent.e10.events import Event

_IN_MEMORY = 32_768


class TemporaryEvents:
    def __init__(self, file: IO[bytes]) -> None:
        """`file` must be a temporary file with no name, so that nothing else can change the pickles in it."""
        self._file = file
        self._places: dict[str, list[int]] = defaultdict(list)
        self._held: dict[str, list[Event]] = defaultdict(list)
        self._count = 0

    def add(self, event: Event) -> None:
        self._held[event.tool].append(event)
        self._count += 1
        if not self._count % _IN_MEMORY:
            for tool, events in self._held.items():
                if events:
                    self._places[tool].append(self._file.tell())
                    # Plain tuples pickle several times as fast.
                    pickle.dump(list(map(tuple, events)), self._file)
                    events.clear()

    def by_tool(self) -> Iterator[tuple[str, list[Event]]]:
        for tool in list(self._held):
            events: list[Event] = []
            for place in self._places[tool]:
                self._file.seek(place)
                events += map(partial(tuple.__new__, Event), pickle.load(self._file))
            yield tool, events + self._held.pop(tool)
