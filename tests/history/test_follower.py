from functools import partial

import pytest

from e10agent.config.model import Config
from e10agent.e10.events import Kind
from e10agent.e10.states import PRD, SBY, UDT
from e10agent.history import replay
from e10agent.history.follower import MOST_HEARTBEATS, Postponed
from e10agent.history.history import History
from support.following import Site, metrics, retain
from support.histories import at, between, hour, report

CONFIG = Config.model_validate({"windows": ["24h"]})
YEAR = [at(n * 4, (PRD, SBY, PRD, UDT)[n % 4], id=str(n)) for n in range(2000)]
NOW = 8000


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path / "e10.db", CONFIG) as site:
        site.receive(YEAR, NOW)
        yield site


def events_read(site, events):
    before = site.follower.events_read
    site.receive(events, NOW)
    return site.follower.events_read - before


def test_an_event_a_day_late_is_applied_in_memory_and_an_old_backlog_causes_one_reload(site):
    assert events_read(site, [at(NOW - 24.5, UDT)]) == 1
    assert 2000 < events_read(site, [at(n + 0.5, SBY) for n in range(100)]) < 2300
    assert events_read(site, [at(n + 0.5, SBY) for n in range(100, 200)]) == 100


def test_a_repeat_is_known_by_its_id_a_year_and_a_restart_later(site):
    site.save()
    site.restart()
    site.receive([at(NOW - 1, SBY, id="1")], NOW)
    assert metrics(site.history, NOW) == metrics(History(CONFIG, YEAR), NOW)


def test_heartbeats_are_evicted_even_during_a_failure_and_repeats_are_still_known(tmp_path, monkeypatch):
    monkeypatch.setattr(replay, "CHUNK_EVENTS", 1000)
    beats = [at(n / 3600, UDT) for n in range(10_000)]
    with Site(tmp_path / "e10.db", CONFIG) as site:
        site.receive(beats, 3)
        assert site.history.timeline(("T", "")).entries_held < MOST_HEARTBEATS + 100
        site.receive([beats[0], beats[-1]], 3)
        assert site.history.timeline(("T", "")).event_count == 10_000


def test_an_entity_with_only_void_events_is_gone_from_its_cluster(tmp_path):
    config = Config.model_validate({"tools": {"T": {"flows": {"f": ["PM1"]}}}})
    right = [at(0, PRD, module="PM1"), at(5, UDT, module="PM1")]
    with Site(tmp_path / "e10.db", config) as site:
        site.receive([*right, at(1, PRD, module="pm1"), at(2, tool="X", measurements={"cd": 1.0})], 9)
        assert len(site.history.entities()) == 4
        voids = [
            at(1, module="pm1", kind=Kind.VOID),
            at(2, tool="X", kind=Kind.VOID, measurements={"cd": 1.0}),
        ]
        site.receive(voids, 9)
        assert metrics(site.history, 9) == metrics(History(config, right), 9)


def test_a_reload_is_postponed_if_retention_has_deleted_rows_meanwhile(site):
    retain(site.path, 4000, CONFIG)
    ask = partial(report, site.history, between(5000, 6000))
    with pytest.raises(Postponed):
        ask()
    site.follower.catch_up(hour(NOW))
    assert ask() == report(History(CONFIG, YEAR), between(5000, 6000))
