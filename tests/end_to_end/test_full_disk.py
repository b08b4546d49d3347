"""An import on a disk that is really too small: a tmpfs in a mount namespace of the test's own."""

import subprocess
import sys

import pytest

SCRIPT = """
set -e
mount -t tmpfs -o size=6m small disk
agent() { "$0" -m e10agent "$@" --config e10.yaml; }
free() { stat -f -c %a disk; }
agent import small.csv
before=$(free)
agent import big.csv && exit 9
echo "blocks lost: $((before - $(free)))"
agent import later.csv
"""


def test_an_import_that_does_not_fit_leaves_the_disk_as_it_was(tmp_path):
    if subprocess.run(["sh", "-c", "unshare -rm true"], capture_output=True, check=False).returncode:
        pytest.skip("this machine allows no user namespaces")
    (tmp_path / "disk").mkdir()
    (tmp_path / "e10.yaml").write_text("database: disk/e10.db")
    for name, count in (("small", 10), ("big", 8000), ("later", 500)):
        rows = (f"{name},{1_767_571_200 + n * 10},{('PRD', 'UDT')[n % 2]},{n:0>900}\n" for n in range(count))
        (tmp_path / f"{name}.csv").write_text("tool,time,state,reason\n" + "".join(rows))
    command = ["unshare", "-rm", "sh", "-c", SCRIPT, sys.executable]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "the disk is too full" in done.stderr
    assert "blocks lost: 0\nAdded 500 events" in done.stdout
