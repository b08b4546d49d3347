"""The stage that corrects the clocks of a source's senders, and notices senders that have stopped.

It keeps one `Sender` for each entity. Each submitted event is dated by that sender's clock (`clock.py`), and
then teaches the sender's pace (`pace.py`). Once a second, the stage stores what it has learnt, and looks for
overdue senders.

Invariants:

- Silence counts only while the agent is listening, and only up to the source's last confirmation.
- A stored event is never changed. To move one, the stage voids it and stores a copy.

For example, a sender has repeated its state every minute, and its last message came at 08:00. Just after
08:05 it is overdue. Its entity is then unknown from 08:00, until it sends a state.
"""

from collections.abc import Callable, Sequence

import orjson
import structlog

from e10agent.clock import now
from e10agent.e10.events import Event, Kind, entity_name
from e10agent.mapping.signals.samples import is_sample
from e10agent.sources.contract import KeepingLink, Link, Receipt
from e10agent.sources.senders.pace import SHORTEST_LIMIT
from e10agent.sources.senders.sender import Sender
from e10agent.sources.stages import Stage
from e10agent.times import SECOND

STOPPED = "its sender has stopped"
_MISDATED = "its sender's clock was wrong"
# The prefix of the names under which the link keeps what has been learnt.
KEPT_AS = "sender "
_STATE = Kind.STATE

log = structlog.get_logger()

# A tool, a module, and whether the sender is the MES.
_Key = tuple[str, str, bool]


class SenderLink(Stage):
    """It passes events on to `onward`, and keeps what it learns in `link`."""

    TICK_SECONDS = 1

    def __init__(
        self, onward: Link, link: KeepingLink, most_senders: int, has_stale_after: Callable[[str], bool]
    ) -> None:
        """`has_stale_after` says whether the user has set a tool's longest silence, which then applies."""
        super().__init__(onward)
        self._link = link
        self._most_senders, self._has_stale_after = most_senders, has_stale_after
        self._senders: dict[_Key, Sender] = {}
        self._by_tool: dict[str, list[Sender]] = {}
        # The senders that have been heard since the last `tick`, and those that are known to have stopped.
        self._heard: set[_Key] = set()
        self._stopped: set[_Key] = set()
        self._contact_before = 0

    def load(self) -> None:
        self._contact_before = self._link.last_contact or 0
        for name, text in self._link.kept.items():
            if name.startswith(KEPT_AS):
                key = tuple(orjson.loads(name.removeprefix(KEPT_AS)))
                if key not in self._senders and (behind := self._add(key, text).clock.behind):
                    self._link.clock_offset(key[0], -behind)

    def submit(self, events: Sequence[Event], cursor: str | None = None) -> Receipt:
        arrival, listening_since = now(), self._link.listening_since
        placed: list[Event] = []
        senders, is_live = self._senders, listening_since is not None
        # Of several events from a clock that is ahead, only the last can have happened just now.
        last_stamps = {event[:2]: event.stamp for event in events if event.stamp}
        for event in events:
            key = (event.tool, event.module, event.mes)
            if event.kind is _STATE and event.source and (key in senders or self._has_room()):
                sender = senders.get(key) or self._add(key)
                is_fresh = is_live and (not event.stamp or event.stamp == last_stamps[event[:2]])
                behind, was_right = sender.clock.behind, sender.clock.was_right
                if not was_right and sender.first_state is None:
                    last = self._link.last_state(*key[:2])
                    sender.first_state = last.time if last else event.time if event.state else None
                event, moved = sender.clock.place(event, arrival, is_live=is_fresh)
                if sender.clock.behind != behind:
                    self._report_offset(key, behind, sender.clock.behind)
                if moved:
                    self._onward.submit(placed)
                    placed = self._replacements(moved, None if was_right else sender.first_state)
                sender.hear(event, arrival, listening_since)
                self._heard.add(key)
            placed.append(event)
        return self._onward.submit(placed, cursor)

    def tick(self, time: int) -> None:
        self._stopped -= self._heard
        self._save()
        listening_since, confirmed = self._link.listening_since, self._link.last_contact or 0
        for key, sender in self._senders.items() if listening_since is not None else ():
            silence = confirmed - max(sender.heard, listening_since or 0)
            if silence > SHORTEST_LIMIT and key not in self._stopped:
                limit = sender.limit()
                if limit and silence > limit and not self._has_stale_after(key[0]):
                    self._lose(key, sender.heard or self._contact_before - limit, confirmed - limit)

    def stop(self) -> None:
        self._save()

    def _lose(self, key: _Key, since: int, silent_from: int) -> None:
        tool, module, _ = key
        self._stopped.add(key)
        log.warning(
            "a sender that kept a steady pace has stopped; its tool is unknown until it sends a state",
            source=self._link.name,
            entity=entity_name(tool, module),
        )
        # If the whole tool is silent, its modules that report only changes are unknown too.
        is_all_silent = all(other.heard < silent_from for other in self._by_tool[tool])
        self._onward.lose(tool, None if is_all_silent else module, STOPPED, since=since)

    def _replacements(self, moved: list[tuple[Event, Event]], first_state: int | None) -> list[Event]:
        """Return the events that void the misplaced events, and store them again at their right times.

        `first_state` is the time of an earlier state that the same wrong clock may have dated.
        """
        first = moved[0][0]
        if is_sample(first):
            # States have already been derived from these samples, and those states can't be moved.
            self._onward.lose(first.tool, first.module, _MISDATED, since=first.time)
            return []
        # Measurements can't be taken back, so they stay where they are.
        pairs = [(old, new._replace(id="", measurements=None)) for old, new in moved]
        pairs = [(old, new) for old, new in pairs if new.says_something]
        voids = [
            Event(*old[:4], source=old.source, kind=Kind.VOID, key=old.id, mes=old.mes, origin=old.origin)
            for old, _ in pairs
        ]
        gap = Event(*first[:3], kind=Kind.LOST, key=_MISDATED, mes=first.mes)
        follows_a_state = first_state is not None and first_state < first.time
        return [*voids, *[gap] * follows_a_state, *(new for _, new in pairs)]

    def _report_offset(self, key: _Key, before: int, behind: int) -> None:
        self._link.clock_offset(key[0], -behind)
        if behind > before:
            log.warning(
                "a sender's clock is behind, so its times are corrected; check that clock and `timezone`",
                source=self._link.name,
                entity=entity_name(*key[:2]),
                seconds=round(behind / SECOND),
            )

    def _save(self) -> None:
        heard, self._heard = self._heard, set()
        for key in heard:
            name, text = KEPT_AS + orjson.dumps(key).decode(), self._senders[key].stored()
            if text != self._link.kept.get(name, ""):
                self._link.keep(name, text or None)

    def _has_room(self) -> bool:
        return len(self._senders) < self._most_senders

    def _add(self, key: _Key, stored: str = "") -> Sender:
        def state() -> str:
            last = self._link.last_state(*key[:2])
            return last.state.value if last else ""

        sender = self._senders[key] = Sender(state, stored)
        self._by_tool.setdefault(key[0], []).append(sender)
        return sender
