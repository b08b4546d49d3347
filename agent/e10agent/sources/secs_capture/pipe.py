"""Reads a capture from a named pipe, whose writer may come and go."""

import contextlib
import queue
import threading
from pathlib import Path

from e10agent.protocols.pcap.formats import Decoder, Layout
from e10agent.sources.secs_capture.folder import Batch, Position

_CHUNK_BYTES = 2**16
_MOST_BATCHES = 128

# A read of a pipe can't be called off, so each has one reader for the life of the process. A source that a
# reload makes anew goes on where the last one stopped.
_readers: dict[Path, tuple[threading.Thread, queue.Queue[Batch | OSError]]] = {}


class Pipe:
    def __init__(self, path: Path, position: Position) -> None:
        """A writer that has outlived the agent sends no header again, so `position` has the layout."""
        self._path, self._position = path, position

    def read(self) -> Batch:
        """It does not block."""
        thread, batches = _readers.get(self._path, (None, queue.Queue(_MOST_BATCHES)))
        try:
            batch = batches.get_nowait()
        except queue.Empty:
            if not (thread and thread.is_alive()):
                arguments = (self._path, self._position.layout, batches)
                thread = threading.Thread(target=_pump, args=arguments, name="capture-pipe", daemon=True)
                _readers[self._path] = (thread, batches)
                thread.start()
            return Batch([], self._position, True)
        if isinstance(batch, OSError):
            raise batch
        self._position = batch.position
        return batch

    def close(self) -> None:
        """The pipe stays open, or its writer would be stopped."""


def _pump(path: Path, layout: Layout, batches: queue.Queue[Batch | OSError]) -> None:
    """Until the writer closes the pipe. Closing it on damage makes the writer start again, with a header."""
    decoder = Decoder(layout)
    try:
        with path.open("rb", buffering=0) as pipe:
            while not decoder.damage and (data := pipe.read(_CHUNK_BYTES)):
                packets = decoder.feed(data)
                problem = decoder.damage and f"{path} is {decoder.damage}"
                batches.put(Batch(packets, Position(layout=decoder.layout), False, problem))
    except OSError as error:
        with contextlib.suppress(queue.Full):
            batches.put_nowait(error)
