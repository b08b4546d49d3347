"""Opens, names and syncs files in the way that each system needs."""

import errno
import glob
import io
import mmap
import os
import sys
from contextlib import suppress
from pathlib import Path

if sys.platform == "win32":
    import ctypes
    import msvcrt
    import time
    from ctypes.wintypes import DWORD, HANDLE, LPCWSTR, LPVOID

    _READ, _SHARE_READ_WRITE_DELETE, _EXISTING = 0x8000_0000, 7, 3
    _SHARING_VIOLATION = 32
    _create_file = ctypes.WinDLL("kernel32", use_last_error=True).CreateFileW
    _create_file.argtypes = LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE
    _create_file.restype = ctypes.c_ssize_t

    def _shared(name: str, flags: int) -> int:
        # A writer may lock the file briefly for each write, so try a few times.
        for pause in (0, 0.02, 0.05, 0.2):
            time.sleep(pause)
            handle = _create_file(name, _READ, _SHARE_READ_WRITE_DELETE, None, _EXISTING, 0, None)
            if handle != -1:
                return msvcrt.open_osfhandle(handle, flags)
            if (number := ctypes.get_last_error()) != _SHARING_VIOLATION:
                break
        raise OSError(None, ctypes.FormatError(number).rstrip("."), name, number)

else:
    _shared = os.open


# The files that this process has locked, by device and inode. On Unix, closing any descriptor of a file
# releases all of the process's locks on it.
locked_files: set[tuple[int, int]] = set()


def open_shared(path: str | Path) -> io.BufferedReader:
    """Open another program's file for reading. That program can still write, rename or delete it.

    A search through a folder may find one of the `locked_files`. Such a file is reported as missing.
    """
    status = os.stat(path)
    if (status.st_dev, status.st_ino) in locked_files:
        raise FileNotFoundError(errno.ENOENT, "it is the agent's own database", os.fspath(path))
    return open(os.fspath(path), "rb", opener=_shared)


def sync(path: Path) -> None:
    """Flush a file, or a folder's list of names, to the disk."""
    flags = os.O_RDONLY
    if sys.platform == "win32":
        # Windows flushes only what is open for writing, and a folder can't be opened so.
        if path.is_dir():
            return
        flags = os.O_RDWR
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def drop_pages(mapped: mmap.mmap) -> None:
    """Release the memory of the pages that have been read. Windows does this by itself."""
    if sys.platform != "win32":
        with suppress(OSError):
            mapped.madvise(mmap.MADV_DONTNEED)


def sqlite_uri(path: Path, query: str) -> str:
    """Return SQLite's URI for a file. It may have no host, so a Windows share's server goes in the path."""
    rest = path.as_uri().removeprefix("file://")
    return f"file://{'' if rest.startswith('/') else '//'}{rest}?{query}"


def as_expanded(arguments: tuple[str, ...]) -> tuple[str, ...]:
    """Expand patterns as a Unix shell does. cmd and PowerShell pass `*.csv` to the program unchanged."""
    if sys.platform == "win32":
        return tuple(name for argument in arguments for name in matching(argument))
    return arguments


def matching(pattern: str) -> list[str]:
    """Return the files that match. A name that exists, or that matches nothing, is returned as it is."""
    if os.path.lexists(pattern):
        return [pattern]
    # Brackets are common in names, and are no wildcards on Windows.
    return sorted(glob.glob(os.path.expanduser(pattern).replace("[", "[[]"))) or [pattern]
