"""The answers of `plan test-length`."""

from e10agent.outputs.document.charts import Axis, Chart, Series
from e10agent.outputs.document.formats import (
    confidence_level,
    in_hours,
    precise_hours,
    probability,
)
from e10agent.outputs.document.model import Table
from e10agent.plans.answer import Answer
from e10agent.stats import bounds
from e10agent.text import counted
from e10agent.times import HOUR, SECOND

_CONSTANT_RATE = "This assumes a constant failure rate. Productive time on identical tools may be added up."


def length_answer(mtbf: int, confidence: float, failures: int) -> Answer:
    factor = bounds.length_factor(failures, confidence)

    def chance_to_pass(allowed: int, true_over_required: float) -> float:
        expected = bounds.length_factor(allowed, confidence) / true_over_required
        return 1 - bounds.chance_of_more_than(allowed, expected)

    choices = sorted({0, 1, 2, 4, 6, 10, failures})
    rows = [
        (
            f"{allowed:,}",
            precise_hours(mtbf * bounds.length_factor(allowed, confidence)),
            *(probability(chance_to_pass(allowed, ratio), decimals=0) for ratio in (1.5, 2, 3)),
        )
        for allowed in choices
    ]
    ratios = [step / 20 for step in range(5, 81)]
    curves = [
        Series(
            counted(allowed, "failure"), [(r * mtbf / HOUR, 100 * chance_to_pass(allowed, r)) for r in ratios]
        )
        for allowed in sorted({0, 4, failures})
    ]
    return Answer(
        "Test length",
        [
            f"Test for {precise_hours(mtbf * factor)} of productive time. With "
            f"{'at most ' + counted(failures, 'failure') if failures else 'no failure'}, that demonstrates "
            f"an MTBF of {_claim(mtbf, confidence)}."
        ],
        {**_question(mtbf, confidence, failures), "factor": factor, "test_seconds": mtbf * factor / SECOND},
        [
            Table(
                "The chance to pass, if the true MTBF is 1.5, 2 or 3 times the required MTBF",
                ("Failures allowed", "Test length", "1.5 times", "2 times", "3 times"),
                rows,
                text_columns=(),
            )
        ],
        [Chart("The chance of passing", Axis("true MTBF (h)"), Axis("passes (%)", from_zero=True), curves)],
        [_CONSTANT_RATE],
    )


def verdict_answer(
    mtbf: int, confidence: float, failures: int, tested: int, failure_censored: bool
) -> Answer:
    # Stopping at the rth failure is as good as a fixed length with one failure fewer.
    allowed = failures - failure_censored
    factor = bounds.length_factor(allowed, confidence)
    lower_bound = bounds.failure_censored_lower_bound if failure_censored else bounds.lower_bound
    lower = float(lower_bound(tested, failures, confidence))
    upper = float(bounds.upper_bound(tested, failures, confidence))
    estimate = tested / failures if failures else None
    reached = bounds.chance_of_more_than(allowed, tested / mtbf)
    passed = lower >= mtbf

    test = f"{precise_hours(tested)} with {counted(failures, 'failure')}"
    notes = [_CONSTANT_RATE]
    if passed:
        words = f"Passed: {test} demonstrates an MTBF of {_claim(mtbf, confidence)}."
    else:
        words = f"Not passed: {test} does not demonstrate an MTBF of {_claim(mtbf, confidence)}. "
        words += f"With that many failures, the test must last {precise_hours(mtbf * factor)}."
        if upper < mtbf:
            words += " Even the upper bound is below that MTBF, so the tool is shown to miss it."
        if tested >= mtbf * round(factor, 2):
            notes.insert(
                0, f"The test would pass if the factor {factor:.4f} were rounded as in E10's Table A1-4."
            )
    data = {
        **_question(mtbf, confidence, failures),
        "test_seconds": mtbf * factor / SECOND,
        "tested_seconds": tested / SECOND,
        "passed": passed,
        "confidence_reached": reached,
        "mtbf_estimate_seconds": estimate and estimate / SECOND,
        "mtbf_lower_seconds": lower / SECOND,
        "mtbf_upper_seconds": upper / SECOND,
    }
    row = (
        precise_hours(lower),
        precise_hours(estimate),
        precise_hours(upper),
        probability(reached, decimals=2),
    )
    table = Table(
        "MTBF shown by the test",
        ("Lower bound", "MTBF", "Upper bound", "Confidence reached"),
        [row],
        text_columns=(),
    )
    return Answer("Test result", [words], data, [table], notes=notes)


def _question(mtbf: int, confidence: float, failures: int) -> dict[str, float]:
    return {"mtbf_seconds": mtbf / SECOND, "confidence": confidence, "failures": failures}


def _claim(mtbf: int, confidence: float) -> str:
    return f"{in_hours(mtbf)} at {confidence_level(confidence)} confidence"
