from functools import partial
from random import Random

import pytest

from e10agent.config.model import Config
from e10agent.e10.events import Kind
from e10agent.e10.states import PRD, SBY, SDT, UDT, Cause
from e10agent.errors import UserError
from e10agent.history.edits.retention import fold
from e10agent.history.history import History
from e10agent.journal.importing import append_events, import_events
from e10agent.journal.pruning import prune
from e10agent.journal.reading import read_events
from e10agent.outputs.metrics import entity_metrics
from support.histories import at, between, close_to, hour, random_events, report
from support.servers import Scrape

CONFIG = Config.model_validate(
    {
        "windows": ["24h"],
        "spec_limits": {"depth": {"lower": 0, "upper": 10}},
        "alarm": {"false_alarm_every": 50},
        "tools": {"T": {"flows": {"f": [["A", "B"]], "g": ["A"]}}},
    }
)


def apply_retention(path, hours):
    return sum(rows for _, rows in prune(path, hour(hours), partial(fold, CONFIG, cutoff=hour(hours))))


def metrics(history, hours):
    samples = Scrape(b"".join(entity_metrics(history, hour(hours))).decode()).samples
    # The time in a state that began before the horizon is counted from the horizon.
    return {(s.name, *sorted(s.labels.items())): s.value for s in samples if "state_since" not in s.name}


def eventful(seed):
    random = Random(seed)
    events = random_events(seed, 600, ties=True, modules=("", "A", "B"))
    events += [
        event._replace(tool="U") for event in random_events(seed + 99, 600, ties=True, modules=("", "A"))
    ]
    for _ in range(30):
        time, own = random.randint(0, 600), {"tool": random.choice("TU")}
        events += [
            at(time, SDT, end=hour(time + random.randint(0, 9)), between=PRD, **own),
            at(time + 1, measurements={"depth": random.gauss(5, 1)}, **own),
            at(time + 2, UDT, kind=Kind.HOLD, key="a", **own),
            at(time + 3, kind=Kind.RELEASE, key="a", **own),
            at(time + 4, kind=Kind.LOST, key="link", **own),
            at(time + 5, SDT, mes=True, **own),
            at(time + 7, PRD, mes=True, **own),
        ]
    return events + [event._replace(time=hour(650)) for event in events if event.id][:20]


@pytest.mark.parametrize("seed", range(8))
def test_every_metric_is_the_same_after_retention_and_goes_on_being_so(tmp_path, seed):
    path, events = tmp_path / "e10.db", eventful(seed)
    import_events(path, events)
    daemon = History(CONFIG, read_events(path))
    assert apply_retention(path, 200) > 200
    assert apply_retention(path, 450) > 200
    daemon.fleet.extend(event for event in read_events(path) if event.kind is Kind.SUMMARY)
    later = [at(451.5, UDT, cause=Cause.OTHER, module="A"), at(690, UDT, tool="U", cycle_count=500)]
    append_events(path, later)
    daemon.fleet.extend(later)
    unpruned, restarted = History(CONFIG, events + later), History(CONFIG, read_events(path))
    assert metrics(restarted, 700) == close_to(metrics(unpruned, 700)) == metrics(daemon, 700)
    assert report(restarted, between(460, 600)) != []
    alarms = ("degradation_alarms", "repair_alarms", "peer_alarms")
    for field in ("failures", "state_seconds", *alarms, "cluster_failures", "trend_reversals"):
        assert [row[field] for row in report(restarted)] == [row[field] for row in report(unpruned)]


def test_an_alarm_that_a_quiet_run_cleared_keeps_its_dates(tmp_path):
    random, time, events = Random(1), 0, []
    for mean in [50] * 50 + [5] * 30:
        events += [at(time, PRD), at(time := time + random.expovariate(1 / mean), UDT)]
        time += 1
    events += [at(time + n * 10, (PRD, SBY)[n % 2]) for n in range(900)]
    import_events(tmp_path / "e10.db", events)
    for cutoff in (time + 7000, time + 8000):
        apply_retention(tmp_path / "e10.db", cutoff)
    kept = list(read_events(tmp_path / "e10.db"))
    alarms = report(History(CONFIG, kept))[0]["degradation_alarms"]
    assert len(kept) <= 101
    assert alarms == report(History(CONFIG, events))[0]["degradation_alarms"]
    assert alarms[-1]["cleared_by"] == "recovery"


def test_a_failure_under_way_is_kept_whole_so_that_its_cause_can_still_be_given(tmp_path):
    path = tmp_path / "e10.db"
    import_events(path, [at(0, PRD), at(5, UDT), at(6, UDT, "repair")])
    assert apply_retention(path, 100) == 1
    append_events(path, [at(120, cause=Cause.FACILITIES), at(130, PRD)])
    entity = report(History(CONFIG, read_events(path)))[0]
    assert (entity["failures"], entity["equipment_failures"], entity["repair_seconds"]) == (1, 0, 0)


def test_a_period_that_cuts_summarised_time_is_refused(tmp_path):
    import_events(tmp_path / "e10.db", [at(n, (PRD, SBY)[n % 2]) for n in range(100)])
    apply_retention(tmp_path / "e10.db", 48)
    history = History(CONFIG, read_events(tmp_path / "e10.db"))
    for period in (between(10, 60), between(0, 30)):
        with pytest.raises(UserError, match="summarised T before 2026-01-07"):
            report(history, period)
    assert report(history, between(48, 60))[0]["state_seconds"][PRD] == 6 * 3600
