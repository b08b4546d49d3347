"""Reads a PLC's signed counter, which goes on from 32767 to -32768, as the unsigned counter that it is.

A negative number can also mean "no reading", as -1 often does. So one is accepted only if it is a short
step forward from the reading before it. A skipped reading loses nothing, because the next includes it.
"""

from e10agent.e10.events import EntityKey

_MOST_ENTITIES = 100_000
# A step is short if it is under this share of the counter's range.
_SHORT_STEP = 1 / 8


class SignedCounters:
    def __init__(self) -> None:
        # Each entity's last reading as it came, and whether it was accepted.
        self._last: dict[EntityKey, tuple[int, bool]] = {}

    def unsigned(self, entity: EntityKey, reading: int) -> int:
        """Gives a negative reading back as it is, if it does not continue the count."""
        result = reading
        if reading < 0 and (last := self._last.get(entity)):
            previous, was_accepted = last
            for size in (2**16, 2**32):
                if all(-size // 2 <= one < size // 2 for one in (previous, reading)):
                    step = (reading - previous) % size
                    if step < size * _SHORT_STEP and (step or was_accepted):
                        result = reading + size
                    break
        if entity in self._last or len(self._last) < _MOST_ENTITIES:
            self._last[entity] = (reading, result >= 0)
        return result
