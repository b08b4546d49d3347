"""The state machine's memory between two entries. Checkpoints and summaries hold copies of it."""

from dataclasses import dataclass, field, replace

from e10agent.e10.counts import Counters
from e10agent.e10.reported_state import ReportedState
from e10agent.e10.states import PRD, UNKNOWN, State


@dataclass(slots=True)
class Position:
    """Everything that the machine needs in order to apply the next entry."""

    applied: int = 0
    time: int = -1
    events: int = 0
    first_event: int | None = None
    last_event: int | None = None
    tool: ReportedState = field(default_factory=ReportedState)
    mes: ReportedState = field(default_factory=ReportedState)
    state: State = UNKNOWN
    substate: str = ""
    since: int = 0
    last_known: State | None = None
    left_downtime: int = -1
    productive_clock: int = 0
    uptime_clock: int = 0
    unknown_clock: int = 0
    counters: Counters = field(default_factory=Counters)
    is_off_shift: bool = False
    # When the machine must next look at the timetable.
    next_shift: int = 0

    def copy(self) -> "Position":
        return replace(self, tool=self.tool.copy(), mes=self.mes.copy())

    def clocks(self, time: int) -> tuple[int, int]:
        """Return the total unknown time and the total productive time up to `time`."""
        length = time - self.since
        unknown, productive = length * (self.state is UNKNOWN), length * (self.state is PRD)
        return self.unknown_clock + unknown, self.productive_clock + productive
