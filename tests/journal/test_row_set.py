import pytest

from e10agent.journal.row_set import RowSet


@pytest.mark.parametrize(
    ("seqs", "runs"),
    [([], []), ([7], [(7, 7)]), ([5, 1, 3, 2, 2, 9, 8], [(1, 3), (5, 5), (8, 9)])],
)
def test_rows_in_any_order_become_runs(seqs, runs):
    assert RowSet.of(seqs).runs == runs
