import numpy as np
import pytest

from e10agent.config.model import load_config
from e10agent.e10.states import PRD, SBY, SDT, UDT, UNKNOWN
from e10agent.figures.entity_periods import Rows
from e10agent.figures.spells import lengths_of
from e10agent.history.history import History
from e10agent.journal.reading import read_events
from support import failure_patterns
from support.following import retain
from support.histories import at, between, figures, history_of, random_events, report
from support.pages import failing, recorded

PM = "preventive_maintenance"
EVENTS = [
    at(0, PRD),
    # One spell of 6 h: a wait, a repair of 2 h, and its test.
    *(at(10, UDT, "supplier_delay"), at(13, UDT, "repair"), at(15, SDT, "production_test"), at(16, PRD)),
    # One of 5 known hours, 4 of them PM.
    *(at(20, SDT, PM), at(22, UNKNOWN), at(25, SDT, PM), at(27, SDT, "setup"), at(28, SBY)),
    *(at(30, UDT), at(31, PRD)),
    # Not over.
    *(at(40, UDT), at(49, UDT, "repair")),
]


def hours(entity, *names):
    return [entity[f"{name}_seconds"] and entity[f"{name}_seconds"] / 3600 for name in names]


def test_the_figures_of_a_worked_example():
    entity = figures(EVENTS)
    assert (entity["green_to_green_spells"], entity["pms"], entity["m_ratio"]) == (3, 1, 6 / 15)
    assert hours(entity, "green_to_green_median", "green_to_green_p90", "green_to_green_longest") == [
        5,
        5.8,
        6,
    ]
    assert hours(entity, "pm_mean", "repair_median", "repair_p90", "repair_longest") == [4, 1.5, 1.9, 2]
    assert hours(entity, "repair_stdev") == [pytest.approx(0.5**0.5)]


def test_a_spell_counts_whole_in_the_period_in_which_it_ends():
    assert hours(figures(EVENTS, between(0, 14)), "green_to_green_longest", "repair_median") == [None, None]
    assert hours(figures(EVENTS, between(14, 18)), "green_to_green_longest", "repair_median") == [6, 2]


@pytest.mark.parametrize("seed", range(30))
def test_spells_and_repairs_add_up_to_e10s_counts_and_times(seed):
    history = history_of([*random_events(seed, 200, ties=True), at(500, PRD)])

    def lengths(period):
        return lengths_of(Rows.of_period(history, history.entities(), period).rows[0])

    rows, whole = Rows.of_period(history, history.entities(), between(0, 501)), lengths(between(0, 501))
    assert (len(whole.spells), sum(whole.spells) / 1e6) == (rows.downtime_events[0], rows.downtime[0])
    assert (len(whole.repairs), sum(whole.repairs) / 1e6) == (rows.failures[0], rows.repair[0])
    parts = [lengths(between(start, start + 7)) for start in range(0, 501, 7)]
    assert [one for part in parts for one in part.spells] == whole.spells
    assert [one for part in parts for one in part.repairs] == whole.repairs


def test_what_retention_has_summarised_is_undefined(tmp_path):
    config = load_config(recorded(tmp_path, failing([10] * 9), {"windows": ["1h"]}))
    assert retain(config.database, 50, config)
    history = History(config, read_events(config.database))
    (whole,), (since,) = report(history), report(history, between(60, 100))
    assert [whole[name] for name in ("green_to_green_spells", "repair_p90_seconds", "m_ratio")] == [
        None,
        None,
        0,
    ]
    assert (since["green_to_green_spells"], since["repair_p90_seconds"]) == (4, 3600)


def verdicts(phases, seeds):
    draw = failure_patterns.with_repeats(0.2, 10, 1 / 6)
    for seed in range(seeds):
        ages = draw(np.random.default_rng(seed), phases)[1]
        entity = figures(failing(np.diff(ages, prepend=0).tolist(), repair=0.1))
        yield entity["trend_verdict"], entity["trend_doubt"]


def test_bursts_make_a_steady_tools_trend_unclear_but_do_not_hide_a_real_decline():
    steady = list(verdicts([(60, 1)], 40))
    assert sum(verdict in ("improving", "degrading") for verdict, _ in steady) <= 4
    assert steady.count(("inconclusive", "bursts")) >= 10
    assert list(verdicts([(40, 1), (40, 5)], 20)).count(("degrading", None)) >= 12
