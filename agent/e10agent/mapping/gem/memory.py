"""What is known of a tool that a restart must not lose. It travels in the source's cursor."""

from dataclasses import dataclass, field
from typing import Any, Self

import orjson

from e10agent.mapping.resends import Fingerprint


@dataclass(slots=True)
class Memory:
    # The variables of each report, by RPTID: on a link the agent's own, and in a log the host's.
    reports: dict[str, list[str]] = field(default_factory=dict)
    # Of a link: what the reports were defined for, and the events that they are linked to.
    plan: str = ""
    linked: list[str] = field(default_factory=list)
    # The tool's clock minus ours, and the latest time that an event was given.
    offset: int | None = None
    latest: int = 0
    # What is added to the tool's clock, to take up its steps.
    shift: int = 0
    # The clock's last reading, and when that was first seen.
    own: int = 0
    seen: int = 0
    # The shift before the last step, and the earliest and the latest time at which that step can have come.
    before_step: list[int] = field(default_factory=list)
    # The latest steps back: the last time given before each, and the highest reading up to then.
    steps_back: list[list[int]] = field(default_factory=list)
    # The latest messages that had a time: their checksums, and the times that they were given.
    placed: list[int] = field(default_factory=list)
    placed_at: list[int] = field(default_factory=list)
    # The latest messages that had no time.
    recent: list[Fingerprint] = field(default_factory=list)
    # The entities that have had a state.
    modules: list[str] = field(default_factory=list)
    # Those whose state is from before a gap.
    outdated: set[str] = field(default_factory=set)
    # Of a log or a capture: the events that tell a state, and that the host has disabled by name.
    disabled: set[str] = field(default_factory=set)
    # Of a link: when its open session was selected, and until when the tool may still hold one that ended.
    selected: int = 0
    held_until: int = 0
    # Of a log: where to read on, and what is added to its times to take up the steps of its own clock.
    position: dict[str, Any] | None = None
    log_shift: int = 0
    # Of a log: the latest messages, and the latest events with counts, to tell copies from look-alikes.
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
