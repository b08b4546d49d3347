"""Reads a capture from a named pipe, whose writer may come and go."""

import contextlib
import queue
import threading
from pathlib import Path

from e10agent.protocols.pcap.formats import Decoder, Layout
from e10agent.sources.secs_capture.folder import Batch, Position

_CHUNK_BYTES = 2**16
_MAX_BATCHES = 128

# A read of a pipe can't be cancelled, so each pipe keeps its reader for the life of the process. After a
# reload, the new source continues where the old one stopped.
_readers: dict[Path, tuple[threading.Thread, queue.Queue[Batch | OSError]]] = {}


class Pipe:
    def __init__(self, path: Path, position: Position) -> None:
        """`position` has the layout, because a writer that outlives the agent sends no new header."""
        self._path, self._position = path, position

    def read(self) -> Batch:
        """Return the next batch, without blocking."""
        thread, batches = _readers.get(self._path, (None, queue.Queue(_MAX_BATCHES)))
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
        """Leave the pipe open, because closing it would stop its writer."""


def _pump(path: Path, layout: Layout, batches: queue.Queue[Batch | OSError]) -> None:
    """Read until the writer closes the pipe. Stop at damage, so that the writer restarts with a header."""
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
