"""Earlier states of a calculation, so that a revised history is not worked through from its start."""

from typing import Generic, Protocol, Self, TypeVar

# A state is worth keeping after this many steps.
STRIDE = 64
# So many are worked through again in a few milliseconds.
_FEW_STEPS = 512


class _Copyable(Protocol):
    def copy(self) -> Self: ...


State = TypeVar("State", bound=_Copyable)


class Checkpoints(Generic[State]):
    """They thin out with age: n steps keep about log n, and going back costs a few times the distance."""

    __slots__ = ("_kept",)

    def __init__(self, first: State) -> None:
        self._kept = [(0, 0, first.copy())]

    def keep(self, position: int, state: State) -> None:
        """`state` has taken in all that lies before `position`."""
        newest = self._kept[-1][0] + 1
        self._kept = [kept for kept in self._kept if not (n := kept[0]) or newest - n < 2 * (n & -n)]
        self._kept.append((newest, position, state.copy()))

    def evict_before(self) -> None:
        """Of all but the first, if they save little time."""
        if self._kept[-1][1] <= _FEW_STEPS:
            del self._kept[1:]

    def back_to(self, position: int) -> tuple[int, State]:
        """The latest that is not past `position`. Later ones are forgotten."""
        while len(self._kept) > 1 and self._kept[-1][1] > position:
            self._kept.pop()
        return self._kept[-1][1], self._kept[-1][2].copy()
