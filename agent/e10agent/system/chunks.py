"""Keeps chunks of data in a temporary file, so that they need no memory."""

import io
import pickle
from typing import IO, Any


class ChunkFile:
    def __init__(self, file: IO[bytes]) -> None:
        """`file` must be a temporary file with no name, so that nothing else can change the pickles in it."""
        self._file = file

    def put(self, chunk: object) -> int:
        """Store a chunk, and return its offset."""
        offset = self._file.seek(0, io.SEEK_END)
        pickle.dump(chunk, self._file)
        return offset

    def get(self, offset: int) -> Any:
        self._file.seek(offset)
        return pickle.load(self._file)
