"""A short run of `make histories`. It has a process of its own, since the daemon sets up its interpreter."""

import subprocess
import sys
from pathlib import Path

from stateful.steps import WEIGHTS


def test_every_write_counts_or_is_refused():
    run = [sys.executable, "-m", "stateful", "--seeds", "5"]
    result = subprocess.run(run, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    rows = [line.split() for line in result.stdout.splitlines()]
    tally = {kind: [*map(int, counts)] for kind, *counts in rows if kind in WEIGHTS}
    # The run is worth something only if it has done each kind of step, and some of them at the same time.
    assert [kind for kind in WEIGHTS if not tally[kind][0]] == []
    assert tally["retention"][2] and tally["live"][2]
