"""Connects one source to the journal, and tracks whether that source is in contact.

A link is *up* or *down*. It starts down. Its most important value is `last_contact`, the last time at which
the source confirmed that it had missed nothing.

- While the link is up, each `submit`, `reject` and `heard` moves `last_contact` to the present.
- While the link is down, `last_contact` does not move. The source may still submit a backlog.
- When the link goes down, its entities lose contact at `last_contact`, and not at the present.
- If the source confirms nothing for `max_silence`, `check` takes the link down and sets `timed_out_at`. The
  supervisor then restarts the source.
- A source's cursor is written in the same transaction as its events, so a crash can't separate them.

For example, a broker last answers at 10:00:00, and the source notices the broken connection at 10:00:20.
`down` stores "contact lost at 10:00:00" for each of its tools. At 10:05 the source reconnects and submits its
backlog. If it then calls `up(nothing_missed=True)`, the loss is cancelled. After a plain `up()`, each tool is
unknown from 10:00:00 until its next state.

The agent itself can be paused, for example in a frozen virtual machine. Messages that it reads just after a
pause have waited in a buffer, so for `CATCHING_UP` they confirm nothing.

`sources.contract.Link` documents the methods that sources call.
"""

from collections.abc import Collection, Iterable, Sequence

import structlog

from e10agent.clock import LARGEST_STEP, now
from e10agent.daemon.admission import Admission
from e10agent.daemon.reporters import Reporter, signal_all
from e10agent.daemon.unmatched import UnmatchedCounts
from e10agent.e10.contact import Signal, link_cause
from e10agent.e10.events import EntityKey, Event
from e10agent.journal.source_records import KEPT_BY, Rejected, SourceRecord
from e10agent.journal.writer import Commit, as_payload
from e10agent.mapping.notices import Unmatched
from e10agent.outputs.live import SourceStatus
from e10agent.sources.contract import LastState
from e10agent.times import SECOND

# How much of a rejected message is kept, and how much of its reason and its place.
KEPT_BYTES = 4096
KEPT_CHARACTERS = 500
_LOG_REJECTS_EVERY = 10 * SECOND
# If `check` is not called for this long, the agent was paused.
_PAUSE = 2 * SECOND
# For this long after a pause, a message does not show that the connection is still alive.
CATCHING_UP = SECOND


class SourceLink:
    """The daemon's side of `sources.contract.Link`."""

    def __init__(self, record: SourceRecord, admission: Admission, tool: str | None = None) -> None:
        """`tool` is set if the source serves exactly one tool."""
        self.name, self.last_contact, self.cursor, self._rejected = record
        self.up_since: int | None = None
        self.kept: dict[str, str] = {}
        # How far ahead each tool's clock was at its last event, for the tools that have been ahead.
        self.skews: dict[str, int] = {}
        # How far ahead each tool's clock was when the source last read it. Not every source can.
        self.offsets: dict[str, int] = {}
        self._unmatched = UnmatchedCounts(self.name)
        self._admission = admission
        self._tool = tool
        self._writer = admission.writer
        self._log = structlog.get_logger().bind(source=self.name)
        self._problem = "connecting"
        self._saved = record
        self._next_reject_log = self._logged_rejects = 0
        self._cause = link_cause(self.name)
        # How long the source may be up and confirm nothing, and when it exceeded that time.
        self.max_silence: int | None = None
        self.timed_out_at: int | None = None
        self._awake = self._caught_up = 0

    @property
    def is_up(self) -> bool:
        return self.up_since is not None

    @property
    def listening_since(self) -> int | None:
        if self.up_since is not None and self.max_silence is None:
            return self.up_since
        if self.check() < self._caught_up or self.up_since is None:
            return None
        return max(self.up_since, self._caught_up)

    def check(self) -> int:
        """Take the link down if the source has been silent too long, and return the time. Call it often."""
        time = now()
        if self.max_silence is not None:
            if self.is_up and time - self._awake > _PAUSE:
                self._caught_up = time + CATCHING_UP
            self._awake = time
            if self.is_up and (silence := time - (self.last_contact or 0)) > self.max_silence:
                self.down(f"it confirmed nothing for {silence // SECOND} s: it hung, or the agent was paused")
                self.timed_out_at = time
        return time

    @property
    def status(self) -> SourceStatus:
        return SourceStatus(
            self.name,
            self.up_since is not None,
            self._problem,
            self.last_contact,
            self._rejected,
            self._unmatched.listed(),
        )

    def submit(self, events: Sequence[Event], cursor: str | None = None) -> Commit:
        arrival = self._confirm()
        if arrival < self._caught_up and self.is_up:
            self._lose_if_changed_in_pause(events, arrival)
        admitted, refused = self._admission.admit(events, arrival)
        for event in events:
            if event.stamp or event.tool in self.skews:
                self._note_skew(event)
        for event, reason in refused:
            self.reject(as_payload(event), reason, event.tool)
        if cursor is None:
            return self._writer.write(admitted)
        self.cursor = cursor
        return self._writer.write(admitted, self._record())

    def keep(self, name: str, text: str | None) -> None:
        if text is None:
            del self.kept[name]
        else:
            self.kept[name] = text
        self._writer.write(source=SourceRecord(f"{self.name}{KEPT_BY}{name}", cursor=text))

    def reject(self, payload: bytes, reason: str, place: str) -> Commit:
        arrival = now()
        reason, place = (text[:KEPT_CHARACTERS].encode(errors="replace").decode() for text in (reason, place))
        self._rejected += 1
        self._logged_rejects += 1
        if arrival >= self._next_reject_log:
            self._log.warning(
                "message rejected", place=place, reason=reason, since_last_log=self._logged_rejects
            )
            self._next_reject_log, self._logged_rejects = arrival + _LOG_REJECTS_EVERY, 0
        self.heard()
        kept = Rejected(arrival, self.name, place, reason, bytes(payload[:KEPT_BYTES]))
        return self._writer.write(source=self._record(), rejected=kept)

    def count_rejected(self) -> None:
        """Count a message that the journal's writer has rejected and listed."""
        self._rejected += 1
        self._writer.write(source=self._record())

    async def room(self) -> None:
        await self._writer.room()

    def connecting(self, problem: str | None = None) -> None:
        """Call this before each start of the source. The time since the last contact is not confirmed yet."""
        if (ahead := (self.last_contact or 0) - now()) > 0:
            # The clock has been set back since that contact.
            self.last_contact = now() if ahead <= LARGEST_STEP else None
        if self.up_since is None and self.last_contact is not None:
            for reporter in self._reporters():
                reporter.reopen(self._cause, self.last_contact)
        self._go_down(problem or "connecting")

    def up(self, *, nothing_missed: bool = False, but: Collection[EntityKey] = ()) -> None:
        self.last_contact = time = self.check()
        if self.up_since is None:
            self._log.info("source is up", nothing_missed=nothing_missed)
            self.up_since, self._problem, self.timed_out_at, self._caught_up = time, "", None, 0
        if nothing_missed:
            doubted = set(but)
            confirmed = [
                reporter for reporter in self._reporters() if (reporter.tool, reporter.module) not in doubted
            ]
            self._signal(confirmed, Signal.CONFIRM, self._cause, now())
        self._writer.write(source=self._record())

    def down(self, reason: str) -> None:
        if reason != self._problem:
            self._log.warning("source is down", reason=reason)
        self._go_down(reason)

    def heard(self) -> None:
        self._confirm()

    def _confirm(self) -> int:
        time = self.check()
        # While the link is down, `last_contact` stays at the start of the outage.
        if self.up_since is not None and time >= self._caught_up:
            self.last_contact = time
        return time

    def lose(self, tool: str | None, module: str | None, why: str, *, since: int | None = None) -> Commit:
        time = now() if since is None else min(since, now())
        return self._signal(self._reporters(tool, module), Signal.LOSE, why, time)

    def regain(self, tool: str | None, module: str | None, why: str) -> Commit:
        return self._signal(self._reporters(tool, module), Signal.REGAIN, why, now())

    def unmatched(self, kind: Unmatched, name: str) -> None:
        self._unmatched.count(kind, name)

    def clock_offset(self, tool: str, ahead: int) -> None:
        self.offsets[tool] = ahead

    def last_state(self, tool: str, module: str) -> LastState | None:
        return max((p.last_state for p in self._reporters(tool, module) if p.last_state), default=None)

    def holds(self, tool: str) -> dict[EntityKey, set[str]]:
        return {
            (tool, reporter.module): set(reporter.holds)
            for reporter in self._reporters(tool)
            if reporter.holds
        }

    def refuse_states(self, events: Iterable[Event]) -> None:
        """These events were sent, but not stored. Make each entity unknown that they would have changed."""
        for event in events:
            reporter = self._admission.reporters.by_key.get((event.tool, event.module, event.mes))
            last = reporter.last_state if reporter and reporter.source else None
            time = min(event.time - self.offsets.get(event.tool, 0), now())
            if reporter and last and time >= last.time and event.state is not last.state:
                # The loss starts just before the event, so the same event ends it if it is sent again.
                self._signal([reporter], Signal.LOSE, "its state was refused", time - 1)

    def save(self) -> SourceRecord:
        """Write the last contact to disk. After a crash, the tools are unknown from that time."""
        if self.last_contact != self._saved.last_contact:
            self._writer.write(source=self._record())
        return self._saved

    def _record(self) -> SourceRecord:
        self._saved = SourceRecord(self.name, self.last_contact, self.cursor, self._rejected)
        return self._saved

    def _reporters(self, tool: str | None = None, module: str | None = None) -> list[Reporter]:
        reporters, tool = self._admission.reporters, tool or self._tool
        candidates = reporters if tool is None else reporters.of(tool, module)
        return [reporter for reporter in candidates if reporter.source == self.name]

    def _go_down(self, problem: str) -> None:
        reporters, since = self._reporters(), self.last_contact or 0
        if self.up_since is not None:
            self._signal(reporters, Signal.CLOSE, self._cause, since)
        self.up_since, self._problem, self.timed_out_at = None, problem, None
        if contact_events := signal_all(reporters, Signal.OUTAGE, self._cause, since):
            self._writer.write(contact_events, self._record())

    def _signal(self, reporters: Iterable[Reporter], signal: Signal, cause: str, time: int) -> Commit:
        return self._writer.write(signal_all(reporters, signal, cause, time))

    def _lose_if_changed_in_pause(self, events: Sequence[Event], arrival: int) -> None:
        """A state with no time of its own that arrives after a pause may have begun at any time in it."""
        for event in events:
            if event.state and event.time > arrival - CATCHING_UP:
                last = self.last_state(event.tool, event.module)
                if last and last.state is not event.state:
                    self.lose(event.tool, event.module, "it changed in a pause", since=self.last_contact)

    def _note_skew(self, event: Event) -> None:
        if event.tool in self._admission.reporters.by_tool:
            self.skews[event.tool] = max(event.stamp - event.time, 0) if event.stamp else 0
