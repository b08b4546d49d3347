"""Databases and exports that the old releases really wrote, and what those releases reported about them.

tests/journal/released/record.py made them through each release's own commands and daemon, and shows what
happened to each tool. They are frozen, because they represent the files that users have.
"""

import json
import shutil
import sqlite3
from collections import defaultdict
from contextlib import closing
from functools import cache
from pathlib import Path

from support.correcting import Site
from support.files import report

FOLDER = Path(__file__).parents[1] / "journal" / "released"
RELEASES = ("0.1.0", "0.2.0", "0.1.0-then-0.2.0")


@cache
def _image(release):
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript((FOLDER / f"{release}.dump.sql").read_text(encoding="utf-8"))
        return connection.serialize()


def write_database(path, release, journal_mode="wal"):
    """Write a release's database. A daemon leaves it in the mode `wal`, and a backup in the mode `delete`."""
    path.write_bytes(_image(release))
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(f"PRAGMA journal_mode = {journal_mode}")
    return path


@cache
def said(release):
    """Return the release's answers by command, and then by figure, place in the list, or number."""
    answers = defaultdict(dict)
    for line in (FOLDER / f"{release}.said.jsonl").read_text(encoding="utf-8").splitlines():
        command, key, answer = json.loads(line)
        answers[command][key] = answer
    return dict(answers)


def reported(release):
    columns = said(release)["report"]
    entities = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return {"/".join(filter(None, (one["tool"], one["module"]))): one for one in entities}


class OldSite(Site):
    """A site with the config of the old releases. If `release` is None, it has no database yet."""

    def __init__(self, folder, release=None):
        self.folder, self.config, self.database = folder, folder / "e10.yaml", folder / "e10.db"
        folder.mkdir(exist_ok=True)
        shutil.copy(FOLDER / "settings.json", self.config)
        if release:
            write_database(self.database, release)

    @property
    def report(self):
        return report("--config", self.config, "--to", "2026-03-02T15:00")
