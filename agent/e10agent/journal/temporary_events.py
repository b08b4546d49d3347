"""Sets events aside in a temporary file, by tool, so that only one tool's events need to be in memory."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from e10agent.e10.events import Event
from e10agent.system.chunks import ChunkFile

_IN_MEMORY = 32_768


class TemporaryEvents:
    def __init__(self, file: ChunkFile) -> None:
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
                    # Plain tuples pickle several times as fast.
                    self._places[tool].append(self._file.put(list(map(tuple, events))))
                    events.clear()

    def by_tool(self) -> Iterator[tuple[str, list[Event]]]:
        for tool in list(self._held):
            events: list[Event] = []
            for place in self._places[tool]:
                events += map(partial(tuple.__new__, Event), self._file.get(place))
            yield tool, events + self._held.pop(tool)
