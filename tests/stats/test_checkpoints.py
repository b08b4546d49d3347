"""The saved states from which a changed history is worked through again."""

from e10agent.stats.checkpoints import Checkpoints


def test_there_are_few_checkpoints_and_one_is_always_near():
    for back in (1, 7, 100, 3000):
        checkpoints = Checkpoints([0])
        for position in range(1, 5001):
            checkpoints.keep(position, [position])
        assert len(checkpoints._kept) <= 14
        (position,) = checkpoints.back_to(5000 - back)
        assert back <= 5000 - position <= 4 * back
