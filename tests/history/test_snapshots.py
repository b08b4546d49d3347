"""A snapshot gives the same figures as the journal, or it is refused."""

import pytest

from e10agent.config.model import Config
from e10agent.e10.states import PRD, SBY, UDT
from e10agent.history.history import History
from e10agent.history.snapshots import file
from e10agent.history.snapshots.packing import Packer, Unpacker
from support.following import Site, metrics
from support.histories import at
from support.journal import append_events

CONFIG = Config.model_validate({"windows": ["24h"]})
YEAR = [at(n * 4, (PRD, SBY, PRD, UDT)[n % 4], id=str(n)) for n in range(2000)]
NOW = 8000


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path / "e10.db", CONFIG) as site:
        site.receive(YEAR, NOW)
        yield site


@pytest.mark.parametrize(
    "change",
    [
        {"windows": ["200d"]},
        {"alarm": {"clock": "uptime"}},
        {"tools": {"T": {"key_group": ["PM1"]}}},
    ],
)
def test_a_snapshot_made_under_another_config_gives_this_ones_figures(site, change):
    metrics(site.history, NOW)
    site.save()
    config = Config.model_validate({"windows": ["24h"]} | change)
    site.restart(config)
    assert metrics(site.history, NOW) == metrics(History(config, YEAR), NOW)


def test_a_snapshot_that_is_cut_or_changed_anywhere_is_refused(site):
    site.save()
    path = file.path_of(site.path)
    whole = path.read_bytes()
    for place in [*range(40), *range(40, len(whole), 997), len(whole) - 1]:
        for damaged in (whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(file.Unusable, match="damaged"):
                site.restart()


def test_a_snapshot_of_other_rules_or_another_database_is_refused(site, tmp_path, monkeypatch):
    site.save()
    with Site(tmp_path / "other.db", CONFIG) as other:
        append_events(other.path, YEAR)
        file.path_of(other.path).write_bytes(file.path_of(site.path).read_bytes())
        with pytest.raises(file.Unusable, match="another database"):
            other.restart()
    monkeypatch.setattr(file, "rules_version", lambda: "later")
    with pytest.raises(file.Unusable, match="another version"):
        site.restart()


def test_a_snapshot_holds_numbers_that_json_cannot_and_no_foreign_class():
    values = [2**70, float("inf"), {(1, "a"): range(3)}]
    assert Unpacker((), memoryview).unpack(*Packer(()).pack(values)) == values
    with pytest.raises(TypeError, match="can't hold"):
        Unpacker((), memoryview).unpack(b'{"layouts": [["subprocess", "Popen"]]}', b"")
