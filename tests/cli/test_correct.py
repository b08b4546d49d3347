import json

import pytest
from click.testing import CliRunner

from e10agent.cli.correct import command
from e10agent.config.model import load_config
from e10agent.e10.states import PRD, SBY, UDT
from e10agent.errors import UserError
from e10agent.history.history import History
from e10agent.journal.reading import read_events
from support.correcting import Site
from support.histories import at, hour, hours_in, report
from support.pages import degrading, failing, recorded

# Down from 10:00 to 12:00 and from 17:00 to 19:00.
TWO_FAILURES = failing([10, 5], repair=2)


class Journal:
    def __init__(self, folder, events, config=None):
        self.config = recorded(folder, events, config)

    def correct(self, action, time, *flags, tool="T", note="checked"):
        arguments = [action, "--config", str(self.config), "--tool", tool, "--note", note, *flags]
        if time:
            arguments += ["--time", time if "-" in time else f"2026-01-05 {time}"]
        result = CliRunner().invoke(command, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    @property
    def events(self):
        return list(read_events(self.config.with_suffix(".db")))

    @property
    def figures(self):
        return report(History(load_config(self.config), self.events))[0]


@pytest.mark.parametrize("time", ["10:00", "11:59"])
def test_a_cause_moves_the_whole_failure_and_overwrites_nothing(tmp_path, time):
    journal = Journal(tmp_path, TWO_FAILURES)
    said = journal.correct("amend", time, "--cause", "Facilities", "--reason", "chiller")
    assert "2026-01-05T10:00:00Z now has the cause facilities (was equipment)" in said
    assert (journal.figures["equipment_failures"], journal.figures["repair_seconds"]) == (1, 7200)
    assert {one["reason"] for one in journal.figures["reason_risks"]} == {"chiller", "leak"}
    assert journal.events[:-1] == TWO_FAILURES
    assert journal.events[-1].note == "checked"


def test_the_last_amendment_holds(tmp_path):
    journal = Journal(tmp_path, TWO_FAILURES)
    for cause, count in (("other", 1), ("equipment", 2), ("other", 1)):
        journal.correct("amend", "10:00", "--cause", cause)
        assert journal.figures["equipment_failures"] == count


def test_a_time_is_local_and_may_lack_its_microseconds(tmp_path):
    journal = Journal(tmp_path, failing([1.0001, 5.00001]), {"timezone": "Asia/Tokyo"})
    journal.correct("amend", "10:00:00", "--cause", "other")
    journal.correct("void", "16:00:00")
    assert (journal.figures["failures"], journal.figures["equipment_failures"]) == (1, 0)


def test_a_voided_event_can_be_posted_and_voided_again(tmp_path):
    journal = Journal(tmp_path, TWO_FAILURES)
    for _ in range(2):
        journal.correct("void", "10:00")
        assert hours_in(journal.figures) == {"productive": 17, "unscheduled_downtime": 2}
        with pytest.raises(UserError, match="has already been voided"):
            journal.correct("void", "10:00")
        journal.correct("post", "10:00", "--state", "UDT", "--reason", "leak")
        assert hours_in(journal.figures) == {"productive": 15, "unscheduled_downtime": 4}


def test_a_void_that_fits_several_events_needs_a_state_an_id_or_all(tmp_path):
    events = [at(0, PRD), at(1, UDT), at(1, SBY), at(1, cycles=5), at(1, cycles=7, id="n7"), at(2, PRD)]
    journal = Journal(tmp_path, events)
    with pytest.raises(UserError, match="would void 4 events"):
        journal.correct("void", "01:00")
    journal.correct("void", "01:00", "--state", "udt")
    journal.correct("void", "01:00", "--id", "n7")
    assert (journal.figures["failures"], journal.figures["cycles"]) == (0, 5)
    journal.correct("void", "01:00", "--all")
    assert (hours_in(journal.figures), journal.figures["cycles"]) == ({"productive": 2}, 0)


def test_voiding_an_event_voids_its_repeats(tmp_path):
    journal = Journal(tmp_path, [*TWO_FAILURES, TWO_FAILURES[1], at(20, UDT, id="x"), at(21, UDT, id="x")])
    with pytest.raises(UserError, match="no such event"):
        journal.correct("void", "21:00")
    journal.correct("void", "20:00")
    journal.correct("void", "10:00")
    assert journal.figures["failures"] == 1


def test_a_voided_measurement_is_left_out_of_the_capability(tmp_path):
    samples = [at(n, measurements={"depth": value}) for n, value in enumerate((9.0, 500.0, 10.0, 11.0))]
    journal = Journal(tmp_path, samples, {"spec_limits": {"depth": {"lower": 4, "upper": 16}}})
    journal.correct("void", "01:00")
    assert journal.figures["capability"]["depth"]["cp"] == pytest.approx(2)


def test_a_reset_clears_the_alarm(tmp_path):
    journal = Journal(tmp_path, [*degrading(), at(3000, PRD)])
    assert "is cleared" in journal.correct("reset-alarm", "2026-05-01")
    (alarm,) = journal.figures["degradation_alarms"]
    assert (alarm["cleared"], alarm["cleared_by"]) == ("2026-05-01T00:00:00Z", "reset")


def test_a_reset_also_reports_clearing_when_only_the_repair_alarm_is_active(tmp_path):
    slowed = [*failing([100] * 50, repair=2), *failing([100] * 20, repair=8, start=5100), at(9000, PRD)]
    journal = Journal(tmp_path, slowed)
    assert "is cleared" in journal.correct("reset-alarm", "2026-12-01")
    assert not journal.figures["degradation_alarms"]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("amend", "12:00", "--cause", "other"), {}, r"no failure at .*\n  2026-01-05T10:00:00Z to .* leak"),
        (("amend", "10:00"), {}, "cause, its reason, or the state"),
        (("amend", "10:00", "--cause", "gremlins"), {}, "not one of equipment"),
        (("void", "10:01"), {}, "the nearest are"),
        (("void", "10:00", "--state", "SBY"), {}, "no such event"),
        (("void", "10:00"), {"note": " "}, "needs a note"),
        (("void", "10:00"), {"tool": "t"}, "did you mean 'T'"),
        (("void", "10:00", "--module", "PM1"), {}, "no module 'PM1'"),
        (("void", "noon"), {}, "not ISO 8601"),
        (("post", "2150-01-01", "--state", "PRD"), {}, "in the future"),
        (("post", None), {}, "no state"),
        (("post", None, "--state", "asleep"), {}, "not an E10 state"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, arguments, options, message):
    journal = Journal(tmp_path, TWO_FAILURES)
    with pytest.raises(UserError, match=message):
        journal.correct(*arguments, **options)
    assert journal.events == TWO_FAILURES


def test_an_amendment_is_refused_if_two_failures_began_at_its_time(tmp_path):
    journal = Journal(tmp_path, [at(1, UDT, reason="a"), at(1, PRD), at(1, UDT, reason="b"), at(2, PRD)])
    with pytest.raises(UserError, match="2 failures began then"):
        journal.correct("amend", "01:00", "--reason", "c")
    journal.correct("amend", "01:30", "--reason", "c")
    assert {one["reason"] for one in journal.figures["reason_risks"]} == {"a", "c"}


def test_after_a_post_with_an_end_the_earlier_state_applies_again(tmp_path):
    journal = Journal(tmp_path, TWO_FAILURES)
    journal.correct("post", "02:00", "--end", "2026-01-05 03:00", "--state", "UDT")
    assert hours_in(journal.figures) == {"productive": 14, "unscheduled_downtime": 5}
    assert journal.figures["productive_failures"] == 3
    journal.correct("void", "02:00")
    assert hours_in(journal.figures) == {"productive": 15, "unscheduled_downtime": 4}
    with pytest.raises(UserError, match="an earlier `time`"):
        journal.correct("post", "02:00", "--end", "2026-01-05 01:00", "--state", "UDT")
    with pytest.raises(UserError, match="'broken' is not an E10 state; write one of PRD"):
        journal.correct("post", "02:00", "--state", "broken")


def test_a_post_that_an_interval_hides_says_so(tmp_path):
    journal = Journal(tmp_path, [at(0, PRD)._replace(end=hour(9))])
    assert "stays productive" in journal.correct("post", "02:00", "--state", "UDT")
    assert "stays" not in journal.correct("post", "04:00", "--end", "2026-01-05 05:00", "--state", "UDT")
    assert journal.figures["failures"] == 1


def test_a_peer_alarm_is_known_to_a_plan_and_to_a_reset(tmp_path):
    peers = [event._replace(tool=tool) for tool in "AB" for event in failing([80, 100, 120] * 15)]
    events = [*peers, *failing([15, 20, 25] * 8, start=4000), at(9000, PRD, tool="other")]
    site = Site(tmp_path, events, tools={tool: {"group": "g"} for tool in "ABT"})
    for selection in (("--tool", "T"), ("--group", "g"), ("--tool", "g")):
        plan = json.loads(
            site.run("plan", "growth", *selection, "--to", "2026-07-13", "--format", "json").stdout
        )
        assert plan["in_alarm"] == ["T"] and "A peer alarm is active on T" in plan["recommendation"]
    assert (
        "is cleared"
        in site.run("correct", "reset-alarm", "--tool", "T", "--time", "2026-07-13", "--dry-run").stdout
    )
