"""A system clock that a test can step, for one child process alone."""

from pathlib import Path

from support.processes import missing


class SteppingClock:
    def __init__(self, folder):
        libraries = sorted(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))
        if not libraries:
            missing("needs libfaketime: apt-get install faketime")
        self._file = folder / "clock"
        self.env = {
            "LD_PRELOAD": str(libraries[0]),
            "FAKETIME_TIMESTAMP_FILE": str(self._file),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            # With it on, a thread that waits with a timeout stalls for seconds.
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
            "NO_FAKE_STAT": "1",
        }
        self.set_ahead(0)

    def set_ahead(self, seconds):
        draft = self._file.with_suffix(".new")
        draft.write_text(f"{round(seconds):+d}\n")
        draft.rename(self._file)
