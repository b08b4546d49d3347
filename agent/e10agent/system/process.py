"""The process's standard streams, its signals and its children."""

import errno
import io
import os
import signal
import sys
from typing import Any

if sys.platform == "win32":
    import ctypes
    import subprocess

    # Ctrl-Break, beside the Ctrl-C that is SIGINT everywhere.
    TERMINATE = signal.SIGBREAK
    HANG_UP: signal.Signals | None = None
    # Options of `Popen` for a child that the terminal's keys don't reach.
    APART: dict[str, Any] = {"creationflags": subprocess.CREATE_NO_WINDOW}
    # Its consoles print escape codes as they are, unless they have been switched over.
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
            # What Windows says once a pipe's reader, such as `more`, has left.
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


def error_text(number: int) -> str:
    """The system's words for an `errno`, which asyncio and `socket` replace with their own."""
    # Those of its sockets are not the C library's.
    if sys.platform == "win32" and number >= 10_000:
        return ctypes.FormatError(number).rstrip(".")
    return os.strerror(number)
