"""Reads a PLC's signed counter, which goes on from 32767 to -32768, as the unsigned counter that it is.

A negative number can also mean "no reading", as -1 often does. So one is accepted only if it is a short
step forward from the reading before it. A skipped reading loses nothing, because the next includes it.
"""

from e10agent.e10.events import EntityKey

_MOST_ENTITIES = 100_000
# A step is short if it is under this share of the counter's range.
_SHORT_STEP = 1 / 8
_ERROR_CODES = range(-255, 0)


class SignedCounters:
    def __init__(self) -> None:
        # Each entity's last reading as it came, and whether it was accepted.
        self._last: dict[EntityKey, tuple[int, bool]] = {}

    def unsigned(self, entity: EntityKey, reading: int) -> int | None:
        """Return the count, or None if it is too early to tell. A negative that is no count is unchanged."""
        previous, was_accepted = self._last.get(entity, (None, False))
        result: int | None = reading
        if -(2**31) <= reading < 0:
            size = 2**16 if all(-(2**15) <= one < 2**15 for one in (previous or 0, reading)) else 2**32
            if previous is None or (previous == reading and not was_accepted):
                result = reading if reading in _ERROR_CODES else None
            elif (reading - previous) % size < size * _SHORT_STEP:
                result = reading + size
        if entity in self._last or len(self._last) < _MOST_ENTITIES:
            self._last[entity] = (reading, result is not None and result >= 0)
        return result
