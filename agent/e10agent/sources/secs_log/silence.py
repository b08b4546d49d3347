"""Makes time unknown when a followed log stops growing for longer than its pace allows.

The contact events are dated by the log. So reading a backlog gives the same history as following it live.
"""

from typing import Any

from pydantic import TypeAdapter

from e10agent.e10.events import Event, Kind
from e10agent.e10.states import PRD
from e10agent.mapping.gem.translator import Translator
from e10agent.sources.secs_log.pace import Pace
from e10agent.times import MINUTE

_WHY = "silent log"
_STORED = TypeAdapter(Pace)


class Silence:
    def __init__(self, translator: Translator, stored: object, stale_after: int | None) -> None:
        self._translator, self._stale_after = translator, stale_after
        self._pace = _STORED.validate_python(stored)
        # When the agent saw the last line being written, if it did. The log's own clock may be slow.
        self._grew_at = 0

    def stored(self) -> Any:
        return _STORED.dump_python(self._pace, mode="json")

    def take_line(self, time: int, written: int | None) -> list[Event]:
        """Note a line's time, and return contact events. Call this before translating the line's message."""
        pace, contact_events = self._pace, []
        self._grew_at = written or 0
        # Threads write a little out of order, and a restart reads the last line again.
        if pace.last_line - MINUTE < time <= pace.last_line:
            if not written:
                return []
            time = pace.last_line
        if pace.last_line and time - pace.last_line > self._limit:
            contact_events = self._lose()
        elif pace.lost_at:
            # The lines were only delayed, for example in the host's buffer.
            contact_events = self._translator.gaps.contact_events(Kind.REGAINED, _WHY, pace.lost_at)
        pace.lost_at = 0
        pace.add_line(time, is_productive=self._is_productive)
        return contact_events

    def note(self, events: list[Event]) -> None:
        for event in events:
            if event.state and event.kind is Kind.STATE:
                productive = self._pace.productive
                (productive.add if event.state is PRD else productive.discard)(event.module)
                # If the log's lines have no times, the events' times are all that there is.
                self._pace.last_line, self._pace.lost_at = self._pace.last_line or event.time, 0

    def at_end(self, time: int) -> list[Event]:
        """The whole log has been read at `time`. Return contact events if it has stopped growing."""
        last = self._grew_at or self._pace.last_line
        if self._pace.lost_at or not last or time - last <= self._limit:
            return []
        self._pace.lost_at = self._translator.gaps.start(self._pace.last_line)
        return self._translator.gaps.contact_events(Kind.LOST, _WHY, self._pace.lost_at)

    def _lose(self) -> list[Event]:
        contact_events = self._translator.gaps.begin(_WHY, self._pace.last_line)
        return [] if self._pace.lost_at else contact_events

    @property
    def _is_productive(self) -> bool:
        return bool(self._pace.productive - {hold.module for hold in self._translator.holds.open})

    @property
    def _limit(self) -> int:
        return self._stale_after or self._pace.limit(is_productive=self._is_productive)
