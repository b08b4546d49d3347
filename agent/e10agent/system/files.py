"""Files, as each system needs them opened, named and made durable."""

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
        # A writer may keep the file to itself for the moment of each write.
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


# By device and inode. On Unix, closing any descriptor of a file drops all of the process's locks on it.
locked_files: set[tuple[int, int]] = set()


def open_shared(path: str | Path) -> io.BufferedReader:
    """For reading another program's file, which that program stays free to write, rename or delete.

    One of the `locked_files` is not found, since a search through a folder may come upon it.
    """
    status = os.stat(path)
    if (status.st_dev, status.st_ino) in locked_files:
        raise FileNotFoundError(errno.ENOENT, "it is the agent's own database", os.fspath(path))
    return open(os.fspath(path), "rb", opener=_shared)


def sync(path: Path) -> None:
    """Put a file, or a folder's list of names, on the disk."""
    flags = os.O_RDONLY
    if sys.platform == "win32":
        # Windows flushes only what is open for writing, which a folder can't be.
        if path.is_dir():
            return
        flags = os.O_RDWR
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def drop_pages(mapped: mmap.mmap) -> None:
    """Give back the memory of what has been read. Windows does that when it sees fit."""
    if sys.platform != "win32":
        with suppress(OSError):
            mapped.madvise(mmap.MADV_DONTNEED)


def sqlite_uri(path: Path, query: str) -> str:
    """SQLite takes no host, so the server of a Windows share goes into the path."""
    rest = path.as_uri().removeprefix("file://")
    return f"file://{'' if rest.startswith('/') else '//'}{rest}?{query}"


def as_expanded(arguments: tuple[str, ...]) -> tuple[str, ...]:
    """File arguments as a Unix shell hands them over. cmd and PowerShell leave `*.csv` to the program."""
    if sys.platform == "win32":
        return tuple(name for argument in arguments for name in matching(argument))
    return arguments


def matching(pattern: str) -> list[str]:
    """A name that exists, or that matches nothing, stands for itself."""
    if os.path.lexists(pattern):
        return [pattern]
    # Brackets are common in names, and are no wildcards on Windows.
    return sorted(glob.glob(os.path.expanduser(pattern).replace("[", "[[]"))) or [pattern]
