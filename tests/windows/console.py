"""Runs on Windows: starts a command in a console of its own, and ends it as a user or a service wrapper does.

The line `ctrl-c` on standard input presses that key, and the end of the input kills the command.
"""

import ctypes
import os
import subprocess
import sys
import threading

kernel = ctypes.WinDLL("kernel32", use_last_error=True)
# A handler that does nothing, since this process gets the keys too.
ignore = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(lambda _: True)


def follow_commands(child):
    if sys.stdin.readline().strip() != "ctrl-c":
        child.kill()
        return
    kernel.FreeConsole()
    assert kernel.AttachConsole(child.pid), ctypes.WinError(ctypes.get_last_error())
    kernel.SetConsoleCtrlHandler(ignore, True)
    assert kernel.GenerateConsoleCtrlEvent(0, 0), ctypes.WinError(ctypes.get_last_error())


kernel.SetConsoleCtrlHandler(None, False)
with open(sys.argv[1], "ab") as log:
    streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
    child = subprocess.Popen(sys.argv[2:], creationflags=subprocess.CREATE_NO_WINDOW, **streams)
threading.Thread(target=follow_commands, args=(child,), daemon=True).start()
os._exit(child.wait())
