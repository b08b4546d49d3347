"""A short run of `make histories`. It runs in its own process, since the daemon changes global settings."""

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
    # The run proves something only if it did each kind of step, and some steps at the same time.
    assert [kind for kind in WEIGHTS if not tally[kind][0]] == []
    assert tally["retention"][2] and tally["live"][2]
