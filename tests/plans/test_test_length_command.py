import pytest
from click.testing import CliRunner

from e10agent.cli.main import command
from support.plans import plan, run

REQUIRED = ("test-length", "--mtbf", "400h", "--confidence", "0.8")


def hours(seconds):
    return round(seconds / 3600, 1)


def test_the_standards_qualification_takes_2688_hours():
    assert hours(plan(*REQUIRED, "--failures", 4)["test_seconds"]) == 2688.4
    assert plan("test-length", "--mtbf", "400h", "--confidence", "80%") == plan(*REQUIRED, "--failures", 4)


def test_a_test_that_allows_no_failure_is_the_shortest():
    answer = plan(*REQUIRED, "--failures", 0)
    assert hours(answer["test_seconds"]) == 643.8
    assert "no failure" in answer["recommendation"]


def test_the_table_gives_the_chance_that_a_better_tool_passes():
    # With no failure allowed, a tool twice as good passes with the chance √0.2.
    assert ["0", "643.78", "h", "34%", "45%", "58%"] in map(str.split, run("plan", *REQUIRED).splitlines())


@pytest.mark.parametrize(
    ("tested", "failures", "passed"),
    [("2689h", 4, True), ("2689h", 5, False), ("644h", 0, True), ("643h", 0, False)],
)
def test_a_finished_test_passes_when_its_lower_bound_reaches_the_mtbf(tested, failures, passed):
    answer = plan(*REQUIRED, "--tested", tested, "--failures", failures)
    assert answer["passed"] is passed
    assert (answer["confidence_reached"] >= 0.8) is passed
    assert (answer["mtbf_upper_seconds"] is None) == (failures == 0)


def test_a_note_says_when_a_test_would_pass_with_the_standards_rounded_factor():
    answer = plan(*REQUIRED, "--tested", "2688h", "--failures", 4)
    assert not answer["passed"]
    assert "Table A1-4" in answer["notes"][0]


def test_a_tool_is_said_to_miss_only_when_its_upper_bound_does():
    assert "shown to miss" in plan(*REQUIRED, "--tested", "1000h", "--failures", 9)["recommendation"]
    assert "shown to miss" not in plan(*REQUIRED, "--tested", "1000h", "--failures", 3)["recommendation"]


def test_a_test_that_stopped_at_a_failure_uses_the_failure_censored_bound():
    answer = plan(*REQUIRED, "--tested", "2400h", "--failures", 4, "--failure-censored")
    assert answer["mtbf_lower_seconds"] / 3600 == pytest.approx(600 * 0.725, abs=0.3)
    assert answer["passed"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--mtbf 400", "write a number and a unit"),
        ("--mtbf 0h", "longer than zero"),
        ("--mtbf 1h --confidence 80", "write 0.8 or 80%"),
        ("--mtbf 1h --confidence nan", "write 0.8 or 80%"),
        ("--mtbf 1h --confidence 1", "write 0.8 or 80%"),
        ("--mtbf 1h --failures -1", "--failures"),
        ("--mtbf 1h --tested 5h", "needs --failures"),
        ("--mtbf 1h --failure-censored", "give --tested too"),
        ("--mtbf 1h --tested 5h --failures 0 --failure-censored", "at least one"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    result = CliRunner().invoke(command, ["plan", "test-length", *arguments.split()])
    assert result.exit_code == 2
    assert message in result.output
