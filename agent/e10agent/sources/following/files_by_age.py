"""A series of plain files, recognised by a checksum of their first bytes and ordered by their age."""

import glob
import io
import os
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from e10agent.sources.following.follower import Place
from e10agent.system.files import open_shared

_HEAD_BYTES = 4096
_ARCHIVES = (".gz", ".zip", ".bz2", ".xz", ".zst", ".7z")


class Head(NamedTuple):
    """A file's fingerprint. It is empty while the file is, and then only the path identifies the file."""

    size: int = 0
    checksum: int = 0
    # The time of the last change, in nanoseconds. If the file is gone, this shows which files are later.
    modified: int = 0
    # The bytes themselves, if the file has been read. They need not be stored.
    data: bytes = b""


class FilesByAge:
    """The files that match a pattern, and their rotated copies such as `host.log.1` and `host.1.log`."""

    def __init__(self, pattern: Path, trim: Callable[[bytes], bytes] = bytes) -> None:
        """`trim` removes from a file's first bytes any ending that the writer will overwrite."""
        self._pattern, self._trim = pattern, trim

    def first_file(self) -> Place[Head]:
        """Return where to start if nothing has been read before. Rotated copies are left out."""
        paths = [] if self._pattern.exists() else self._oldest_first(self._matches())
        return Place(paths[0] if paths else self._pattern, Head())

    def has_current_file(self) -> bool:
        return self._pattern.is_file() or bool(self._matches())

    def open(self, path: Path) -> io.BufferedIOBase:
        return open_shared(path)

    def recognise(self, file: io.BufferedIOBase, place: Place[Head]) -> Head | None:
        file.seek(0)
        data, status, known = file.read(_HEAD_BYTES), os.fstat(file.fileno()), place.fingerprint
        if status.st_size < place.offset or zlib.crc32(data[: known.size]) != known.checksum:
            return None
        return self._head(data, status.st_mtime_ns)

    def candidates(self, place: Place[Head]) -> Iterator[Path]:
        assert place.path, "a place in this series always has a path"
        yield place.path
        if place.fingerprint.size:
            yield from self._files()
            yield from sorted(place.path.parent.iterdir(), key=_modified, reverse=True)

    def next_file(self, place: Place[Head], *, is_gone: bool) -> Place[Head] | None:
        modified = place.fingerprint.modified
        path = (
            next((one for one in self._files() if _modified(one) >= modified), self._pattern)
            if is_gone
            else self._file_after(place.path or self._pattern)
        )
        if path is None:
            return None
        with self.open(path) as file:
            return Place(path, self._head(file.read(_HEAD_BYTES), modified))

    def _head(self, data: bytes, modified: int) -> Head:
        data = self._trim(data)
        return Head(len(data), zlib.crc32(data), modified, data)

    def _file_after(self, current: Path) -> Path | None:
        """An empty file does not count, because the writer may not have switched to it yet."""
        if current == self._pattern:
            return None
        files = self._files()
        later = (
            files[files.index(current) + 1 :]
            if current in files
            else [path for path in files if _modified(path) >= _modified(current) or path == self._pattern]
        )
        return next((path for path in later if path.stat().st_size), None)

    def _matches(self) -> list[Path]:
        return [Path(name) for name in glob.glob(str(self._pattern))]

    def _files(self) -> list[Path]:
        name, stem = glob.escape(str(self._pattern)), glob.escape(str(self._pattern.with_suffix("")))
        shapes = (f"{name}[._-][0-9]*", f"{stem}.[0-9]*{self._pattern.suffix}")
        rotated = [Path(found) for shape in shapes for found in glob.glob(shape)]
        return self._oldest_first([*self._matches(), self._pattern, *rotated])

    def _oldest_first(self, paths: list[Path]) -> list[Path]:
        def age(path: Path) -> tuple[bool, int, int, str]:
            generation = path.suffix[1:]
            number = int(generation) if generation.isdecimal() and len(generation) < 4 else 0
            return path == self._pattern, _modified(path), -number, path.name

        return sorted(
            {one for one in paths if one.is_file() and one.suffix.lower() not in _ARCHIVES}, key=age
        )


def _modified(path: Path) -> int:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return 0
