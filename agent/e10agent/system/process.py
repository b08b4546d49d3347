"""The process's standard streams, its signals and its children."""

import errno
import io
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

if sys.platform == "win32":
    import ctypes
    import subprocess

    # This is Ctrl-Break. Ctrl-C is SIGINT on every system.
    TERMINATE = signal.SIGBREAK
    HANG_UP: signal.Signals | None = None
    # The options of `Popen` for a child that must not receive the terminal's Ctrl-C.
    APART: dict[str, Any] = {"creationflags": subprocess.CREATE_NO_WINDOW}
    # By default, a Windows console prints escape codes as text.
    TERMINAL_HAS_COLOURS = False
else:
    TERMINATE = signal.SIGTERM
    HANG_UP: signal.Signals | None = signal.SIGHUP
    APART: dict[str, Any] = {"start_new_session": True}
    TERMINAL_HAS_COLOURS = True


class _Output(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            # Windows gives this error when a pipe's reader, such as `more`, has exited.
            if error.errno == errno.EINVAL:
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
            raise


def prepare_streams() -> None:
    """Make redirected output the same bytes as on Unix. Windows would use a code page, and add CRs."""
    if sys.platform == "win32":
        if sys.stdout and not sys.stdout.isatty():
            output = io.BufferedWriter(_Output(sys.stdout.fileno(), "w", closefd=False))
            sys.stdout = io.TextIOWrapper(output, sys.stdout.encoding)
        encoding = None if os.environ.get("PYTHONIOENCODING") else "utf-8"
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding=encoding, errors="backslashreplace", newline="\n")


@contextmanager
def terminate_as_ctrl_c() -> Iterator[None]:
    """Raise `KeyboardInterrupt` on SIGTERM too, so that unfinished files and children are cleaned up."""
    previous = signal.signal(TERMINATE, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(TERMINATE, previous)


def error_text(number: int) -> str:
    """Return the system's text for an `errno`. asyncio and `socket` replace it with their own."""
    # The C library does not know the error numbers of Windows sockets.
    if sys.platform == "win32" and number >= 10_000:
        return ctypes.FormatError(number).rstrip(".")
    return os.strerror(number)
