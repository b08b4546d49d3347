from e10agent.e10.states import PRD, SBY, UDT, UNKNOWN
from end_to_end.evidence_run import FAULTS, Fab, run
from support.histories import at, between, history_of, hour
from support.true_history import compare


def test_the_comparison_separates_right_unknown_and_wrong_time():
    truth = [(hour(0), PRD), (hour(2), UDT), (hour(3), SBY), (hour(7), PRD)]
    timeline = history_of([at(0, PRD), at(4, UNKNOWN), at(6, SBY)]).timeline(("T", ""))
    assert [seconds / 3600 for seconds in compare(truth, timeline, between(0, 8))] == [3, 2, 3, 2, 4]


async def test_with_one_fault_of_each_kind_every_state_is_right_or_unknown(tmp_path):
    # The longest wrong period depends on the machine's load, so `make evidence` holds it to the interval.
    # A steady sender's death takes half a minute, and has tests of its own.
    kinds = [kind for kind in FAULTS if kind is not Fab.the_steady_sender_dies]
    outcomes = await run(tmp_path, faults=len(kinds), seed=1, interval=0.7, kinds=kinds)
    for name, (right, unknown, wrong, *_) in outcomes.items():
        assert wrong < 0.1 * (right + unknown) and right > 0.1 * unknown, name
