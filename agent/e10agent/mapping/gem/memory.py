"""What the interpreter must remember about a tool across a restart.

It is stored as JSON in the source's cursor, so the fields keep their names. `clock/__init__.py` explains the
words for the clock.
"""

from dataclasses import dataclass, field
from typing import Any, Self

import orjson

from e10agent.mapping.resends import Fingerprint


@dataclass(slots=True)
class Memory:
    # The variables of each report, by RPTID. On a link these are the agent's reports, and otherwise the
    # host's.
    reports: dict[str, list[str]] = field(default_factory=dict)
    # For a link: a checksum of what the profile needs, and the events that the agent has linked.
    plan: str = ""
    linked: list[str] = field(default_factory=list)
    # The tool's clock minus ours, and the latest time that an event was given.
    offset: int | None = None
    latest: int = 0
    # What is added to the tool's clock to make up for its steps.
    shift: int = 0
    # The clock's last reading, and when that was first seen.
    own: int = 0
    seen: int = 0
    # The shift before the last step, and the earliest and latest time at which that step can have happened.
    before_step: list[int] = field(default_factory=list)
    # For each of the latest steps back: the last time given before it, and the highest reading until then.
    steps_back: list[list[int]] = field(default_factory=list)
    # The latest messages that had a time: their checksums, and the times that they were given.
    placed: list[int] = field(default_factory=list)
    placed_at: list[int] = field(default_factory=list)
    # The latest messages that had no time.
    recent: list[Fingerprint] = field(default_factory=list)
    # The entities that have had a state.
    modules: list[str] = field(default_factory=list)
    # The entities whose state is from before a gap.
    outdated: set[str] = field(default_factory=set)
    # For a log or a capture: the events that tell a state, and that the host has disabled by name.
    disabled: set[str] = field(default_factory=set)
    # For a link: when the open session was selected, and until when the tool may still hold an ended session.
    selected: int = 0
    held_until: int = 0
    # For a log: where to continue reading, and what is added to its times to make up for steps of its clock.
    position: dict[str, Any] | None = None
    log_shift: int = 0
    # For a log or a capture: the latest messages, and the latest events with counts. `Copies` uses them.
    logged: list[Any] = field(default_factory=list)
    counted: list[list[int]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.outdated, self.disabled = set(self.outdated), set(self.disabled)
        self.recent = [Fingerprint(*fields) for fields in self.recent]

    @classmethod
    def load(cls, cursor: str | None) -> Self:
        try:
            return cls(**orjson.loads(cursor or "{}"))
        except (ValueError, TypeError):
            return cls()

    @classmethod
    def of_a_link(cls, cursor: str | None) -> Self:
        memory = cls.load(cursor)
        if memory.position:
            # These reports were learned from a log, so they are the host's.
            memory.reports, memory.plan, memory.position = {}, "", None
        return memory

    def forget_clock(self) -> None:
        self.offset, self.before_step, self.placed, self.placed_at = None, [], [], []
        self.steps_back = []
        self.latest = self.shift = self.own = self.seen = self.log_shift = 0

    def dump(self) -> str:
        return orjson.dumps(self, default=lambda v: sorted(v) if isinstance(v, set) else list(v)).decode()
