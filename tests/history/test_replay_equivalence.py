"""After any restarts, exports, corrections and retention, a history has the figures of a plain replay."""

import re
from contextlib import suppress
from itertools import groupby
from random import Random

import pytest

from e10agent.e10.events import Kind
from e10agent.errors import UserError
from e10agent.figures import spells
from e10agent.figures.entity_periods import Rows, window_rows
from e10agent.history import follower, replay
from e10agent.history.history import History
from e10agent.journal.reading import read_events
from e10agent.outputs.reports.content import gather
from e10agent.outputs.web.handover import handover
from e10agent.outputs.web.overview import overviews
from e10agent.times import DAY, format_time
from support.files import run
from support.following import CONFIG, HOURS, Site, eventful, metrics, retain
from support.histories import assert_close, between, hour, report

SEEDS = range(2)


@pytest.fixture(autouse=True)
def short_memory(monkeypatch):
    monkeypatch.setattr(follower, "LATENESS", DAY)
    monkeypatch.setattr(follower, "MOST_HEARTBEATS", 8)
    monkeypatch.setattr(follower, "MOST_PINNED_ENTRIES", 0)
    monkeypatch.setattr(replay, "CHUNK_EVENTS", 30)


def days(seed):
    """Yield the events of each 30 hours, with the hour at their end."""
    for number, arrivals in groupby(eventful(seed), lambda arrival: int(arrival[0] // 30)):
        yield [event for _, event in arrivals], 30 * (number + 1)


def shown(history, hours):
    rows = window_rows(history, history.entities(), "all", hour(hours))
    return [metrics(history, hours), [overview.as_json() for overview in overviews(rows, hour(hours))]]


def evidence(history, period):
    """What a report has beside its figures: the reasons, each failure, and the handover."""
    rows = Rows.of_period(history, history.entities(), period or history.extent())
    found = handover(rows, hour(HOURS), (), 10_000).as_json()
    assert found["failures"]
    return found


def by_shift(history, start):
    rows = Rows.of_period(history, history.entities(), between(start, start + 30))
    found = gather(rows, "shift", charts=True)
    assert {part["shift"] for part in found.data["periods"]} >= {"a", "b"}
    return found


def assert_same_shifts(history, plain, start):
    found, expected = by_shift(history, start), by_shift(plain, start)
    for ours, theirs in zip(found.data["periods"], expected.data["periods"], strict=True):
        entities = without_capability(ours["entities"])
        expected_entities = without_capability(theirs["entities"])
        assert_close(
            entities,
            without_spells(expected_entities, entities) if history.compactions() else expected_entities,
        )
    for key, detail in expected.details.items():
        assert found.details[key]._replace(compacted_before=None) == detail


def without_capability(entities):
    """Leave out capability, which is approximate for a period that was not known beforehand."""
    return [entity | {"capability": None} for entity in entities]


def without_spells(entities, retained):
    """A summary lacks the lengths of spells. Where `retained` has no spells, expect none of their figures."""
    blank = {figure.name: None for figure in spells.FAMILY.figures if figure.name != "m_ratio"}
    pairs = zip(entities, retained, strict=True)
    return [one | blank if kept["green_to_green_spells"] is None else one for one, kept in pairs]


@pytest.mark.parametrize("seed", SEEDS)
def test_restarts_rebuilds_and_exports_keep_the_figures_of_a_plain_replay(tmp_path, seed):
    random, everything = Random(seed), []
    with Site(tmp_path / "e10.db") as site:
        site.save()
        for events, hours in days(seed):
            everything += events
            site.receive(events, hours)
            metrics(site.history, hours)
            random.choice([site.save, site.save, site.restart, site.restart, site.rebuild, list, list])()
            if random.random() < 0.2:
                assert_close(shown(site.history, hours), shown(History(CONFIG, everything), hours))
        plain = History(CONFIG, everything)
        expected = shown(plain, HOURS)
        assert_close(shown(site.history, HOURS), expected)
        for period in (None, between(start := random.randrange(500), start + random.randrange(300))):
            site.rebuild()
            site.save()
            site.restart()
            assert all(
                timeline.evicted_before
                for key, timeline in site.history.fleet.timelines.items()
                if key[0] != "W"
            )
            assert_close(report(site.history, period), report(plain, period))
            site.restart()
            assert_close(evidence(site.history, period), evidence(plain, period))
        site.restart()
        assert_same_shifts(site.history, plain, random.randrange(600))
    entities = report(plain)
    for kind in ("degradation", "repair", "peer"):
        assert any(alarm["cleared"] for entity in entities for alarm in entity[f"{kind}_alarms"]), kind
    assert_close(shown(History(CONFIG, moved(site.path)), HOURS), expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_retention_keeps_the_figures_of_a_plain_replay(tmp_path, seed):
    random, everything, removed = Random(seed), [], 0
    with Site(tmp_path / "e10.db") as site:
        site.save()
        for events, hours in days(seed):
            everything += events
            site.receive(events, hours)
            # No event arrives more than 315 hours late, so retention makes none of them too old.
            if (hours > 320 and random.random() < 0.3) or hours == HOURS:
                removed += retain(site.path, hours - 315)
                site.receive([], hours)
            random.choice([site.save, site.restart, list])()
        plain = History(CONFIG, everything)
        replayed, exported = (
            History(CONFIG, events) for events in (read_events(site.path), moved(site.path))
        )
        for history in (site.history, replayed, exported):
            assert_close(shown(history, HOURS), shown(plain, HOURS))
            assert_close(whole := report(history), without_spells(report(plain), whole))
            period = between(HOURS - 315, HOURS - 100)
            part = without_capability(report(history, period))
            assert_close(part, without_spells(without_capability(report(plain, period)), part))
            for asked in (None, period):
                assert_close(evidence(history, asked), evidence(plain, asked))
        assert_same_shifts(site.history, plain, HOURS - 315)
    assert removed > len(everything) / 2
    assert sum(event.kind is Kind.SUMMARY for event in read_events(site.path)) == len(plain.fleet.timelines)


@pytest.mark.parametrize("seed", SEEDS)
def test_corrections_keep_the_figures_of_a_plain_replay(tmp_path, seed):
    """Corrections are made between events, snapshots and restarts. Retention then summarises the result."""
    random, undoable, made = Random(seed), [], 0
    config = tmp_path / "e10.yaml"
    config.write_text("database: e10.db")
    with Site(tmp_path / "e10.db") as site:
        site.save()
        for events, hours in days(seed):
            site.receive(events, hours)
            metrics(site.history, hours)
            start, tool = random.randrange(hours), random.choice("TCUV")
            time_range = ("--from", format_time(hour(start)), "--to", format_time(hour(start + 20)))
            order = random.choice(
                [
                    ("void", "--tool", tool, *time_range),
                    ("rename", "--tool", tool, "--to-tool", random.choice("UX")),
                    ("rename", "--tool", "C", "--module", "B", "--to-module", random.choice("AZ")),
                    ("undo", undoable.pop() if undoable else 0),
                ]
            )
            with suppress(UserError):
                said = run("correct", *order, "--note", "why", "--config", config)
                undoable += re.findall(r"This is correction (\d+)", said.stderr)
                made += 1
            random.choice([site.restart, list])()
            site.receive([], hours)
            random.choice([site.save, list])()
        plain = History(CONFIG, read_events(site.path))
        expected = shown(plain, HOURS)
        assert_close(shown(site.history, HOURS), expected)
        assert retain(site.path, HOURS - 315)
        site.restart()
        for history in (site.history, History(CONFIG, moved(site.path))):
            assert_close(shown(history, HOURS), expected)
            assert_close(evidence(history, None), evidence(plain, None))
    assert made > 10


def moved(path):
    """Return the database's events after an export and an import into a new database."""
    old, new, file = (path.with_name(name) for name in ("old.yaml", "new.yaml", "export.jsonl"))
    old.write_text(f"database: {path.name}")
    new.write_text("database: new.db")
    file.write_bytes(run("export", "--config", old).stdout_bytes)
    run("import", file, "--config", new)
    return read_events(path.with_name("new.db"))
