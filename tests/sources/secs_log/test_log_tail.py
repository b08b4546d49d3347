from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path

from e10agent.sources.following import files_by_age
from e10agent.sources.secs_log.log_tail import LogTail


def test_no_file_is_skipped_when_a_rotation_comes_between_two_files(tmp_path):
    log = tmp_path / "host.log"

    def rotate_and_write(text):
        for number in (2, 1):
            if (older := tmp_path / f"host.log.{number}").exists():
                older.rename(tmp_path / f"host.log.{number + 1}")
        log.rename(tmp_path / "host.log.1")
        log.write_text(text)

    log.write_text("first\n")
    tail = LogTail(log, "utf-8", None)
    lines = tail.read().lines
    rotate_and_write("second\n")
    # This finishes the first file, and turns to the second.
    lines += tail.read().lines
    rotate_and_write("third\n")
    restarted = LogTail(log, "utf-8", tail.position)
    for _ in range(3):
        lines += restarted.read().lines
    assert [text for _, text in lines] == ["first\n", "second\n", "third\n"]


def test_no_line_is_lost_or_doubled_wherever_a_rotation_cuts_into_a_read(tmp_path, monkeypatch):
    """The rotation's steps happen one at a time, between the reader's own calls on the files."""
    for delay, pause in product(range(60), (0, 2, 5)):
        (folder := tmp_path / f"{delay}-{pause}").mkdir()
        log, one, two = (folder / f"host.log{suffix}" for suffix in ("", ".1", ".2"))
        log.write_text("a\n")
        tail = LogTail(log, "utf-8", None)
        lines = tail.read().lines
        log.rename(one).write_text("a\nb\n")
        log.write_text("c\n")
        steps = [partial(one.rename, two), partial(log.rename, one), partial(log.write_text, "d\n")]
        steps = [None] * delay + [one for step in steps for one in (step, *[None] * pause)]

        def interrupted(call, steps=steps):
            def after_a_step(*arguments, **options):
                if steps and (step := steps.pop(0)):
                    step()
                return call(*arguments, **options)

            return after_a_step

        with monkeypatch.context() as patch:
            patch.setattr(files_by_age, "open_shared", interrupted(files_by_age.open_shared))
            patch.setattr(Path, "stat", interrupted(Path.stat))
            for _ in range(30):
                with suppress(FileNotFoundError):
                    chunk = tail.read()
                    assert not chunk.follows_gap, (delay, pause)
                    lines += chunk.lines
        assert [text for _, text in lines] == ["a\n", "b\n", "c\n", "d\n"], (delay, pause)
