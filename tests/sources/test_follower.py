"""The follower on its own, with files that are neither logs nor captures."""

import os

import pytest

from e10agent.sources.following import files_by_age
from e10agent.sources.following.files_by_age import FilesByAge
from e10agent.sources.following.follower import Follower, Progress


class Rows:
    """Takes whole rows from the exports in a folder."""

    def __init__(self, folder, place=None):
        files = FilesByAge(folder / "*.csv")
        self.follower = Follower(files, place or files.first_file(), sizes=(4, 100))

    def read(self):
        """Return the rows up to the end, with None for each gap."""
        self.rows = []
        while (progress := self.follower.read(self._take)) is not Progress.AT_END:
            self.rows += [None] * (progress is Progress.GAP)
        return self.rows

    def _take(self, piece):
        is_whole = piece.is_final and piece.ends_file
        used = len(piece.data) if is_whole else piece.data.rfind(b"\n") + 1
        self.rows += piece.data[:used].decode().splitlines()
        return used


def export(folder, name, text, second):
    (folder / name).write_text(text)
    os.utime(folder / name, (second, second))


def test_files_are_read_oldest_first_and_a_last_row_waits_for_the_next_file(tmp_path):
    export(tmp_path, "z.csv", "a\na long row\nb", 1)
    rows = Rows(tmp_path)
    assert rows.read() == ["a", "a long row"]
    export(tmp_path, "x.csv", "d\n", 3)
    export(tmp_path, "y.csv", "c\n", 2)
    assert Rows(tmp_path, rows.follower.place).read() == ["b", "c", "d"]


def test_a_file_that_is_deleted_is_a_gap_and_older_files_are_not_read_again(tmp_path):
    export(tmp_path, "1.csv", "a\n", 1)
    export(tmp_path, "2.csv", "b\n", 2)
    rows = Rows(tmp_path)
    assert rows.read() == ["a", "b"]
    (tmp_path / "2.csv").unlink()
    export(tmp_path, "3.csv", "c\n", 3)
    assert rows.read() == [None, "c"]


def test_a_next_file_that_cannot_be_opened_is_an_error_and_is_not_skipped(tmp_path, monkeypatch):
    def refuse_the_second(path, open_shared=files_by_age.open_shared):
        if path.name == "2.csv":
            raise PermissionError
        return open_shared(path)

    for number, row in enumerate("abc", 1):
        export(tmp_path, f"{number}.csv", f"{row}\n", number)
    rows = Rows(tmp_path)
    with monkeypatch.context() as patch, pytest.raises(PermissionError):
        patch.setattr(files_by_age, "open_shared", refuse_the_second)
        rows.read()
    assert (rows.rows, rows.read()) == (["a"], ["b", "c"])
