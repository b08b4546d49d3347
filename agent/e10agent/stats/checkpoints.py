"""Saved states of a calculation, so that a changed history need not be worked through from its start."""

from typing import Generic, Protocol, Self, TypeVar

# A state is saved after this many steps.
STRIDE = 64
# This many steps can be done again in a few milliseconds.
_FEW_STEPS = 512


class _Copyable(Protocol):
    def copy(self) -> Self: ...


State = TypeVar("State", bound=_Copyable)


class Checkpoints(Generic[State]):
    """Older checkpoints are thinned out, so n steps keep about log n of them.

    Going back by some distance then costs a few times that distance.
    """

    __slots__ = ("_kept",)

    def __init__(self, first: State) -> None:
        self._kept = [(0, 0, first.copy())]

    def keep(self, position: int, state: State) -> None:
        """Save `state`, which includes everything before `position`."""
        newest = self._kept[-1][0] + 1
        self._kept = [kept for kept in self._kept if not (n := kept[0]) or newest - n < 2 * (n & -n)]
        self._kept.append((newest, position, state.copy()))

    def drop_caches(self) -> None:
        """Drop all checkpoints but the first, if the history is so short that they save little time."""
        if self._kept[-1][1] <= _FEW_STEPS:
            del self._kept[1:]

    def back_to(self, position: int) -> State:
        """Return the latest checkpoint that is not past `position`, and drop the later ones."""
        while len(self._kept) > 1 and self._kept[-1][1] > position:
            self._kept.pop()
        return self._kept[-1][2].copy()
