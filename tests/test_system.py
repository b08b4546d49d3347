"""What Windows needs, as far as it can be tried anywhere. `make windows` tries the rest."""

import asyncio
import sqlite3
from contextlib import closing
from pathlib import PureWindowsPath

import pytest

from e10agent.system import loop
from e10agent.system.files import matching, sqlite_uri


def test_a_loop_serves_more_sockets_than_one_select_takes(monkeypatch):
    selector, select = loop.BatchSelector(), loop.select.select
    selector.batch_size = 4

    def limited(*lists_and_timeout):
        assert max(map(len, lists_and_timeout[:3])) <= 4
        return select(*lists_and_timeout)

    async def echo(reader, writer):
        writer.write(await reader.readline())
        writer.close()

    async def converse():
        async with await asyncio.start_server(echo, "127.0.0.1", 0) as server:
            address = server.sockets[0].getsockname()
            callers = [await asyncio.open_connection(*address) for _ in range(10)]
            for number, (reader, writer) in enumerate(callers):
                writer.write(b"%d\n" % number)
                assert await reader.read() == b"%d\n" % number
                writer.close()
        with pytest.raises(ConnectionRefusedError):
            await asyncio.open_connection(*address)

    monkeypatch.setattr(loop.select, "select", limited)
    with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(selector)) as runner:
        runner.run(converse())


def test_patterns_give_files_in_order_and_brackets_are_letters(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.csv", "a.csv", "log[1] x.txt", "log1 x.txt"):
        (tmp_path / name).touch()
    assert matching("*.csv") == ["a.csv", "b.csv"]
    assert matching("log[1]*") == ["log[1] x.txt"]
    assert (matching("*.xlsx"), matching("-")) == (["*.xlsx"], ["-"])


def test_sqlite_takes_the_uri_of_an_odd_name_and_of_a_share(tmp_path):
    path = tmp_path / "50% #1?.db"
    with closing(sqlite3.connect(sqlite_uri(path, "mode=rwc"), uri=True)):
        assert path.exists()
    assert sqlite_uri(PureWindowsPath(r"C:\a b\e.db"), "mode=ro") == "file:///C:/a%20b/e.db?mode=ro"
    assert sqlite_uri(PureWindowsPath(r"\\nas\e10\e.db"), "mode=ro") == "file:////nas/e10/e.db?mode=ro"
