"""The event loop. MQTT needs `add_reader`, which the default loop of Windows lacks."""

import asyncio
import select
import selectors
import signal
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, TypeVar

Result = TypeVar("Result")

_TURN_SECONDS = 0.01
# On Windows a signal does not end a wait, and its handler runs only after the wait. So keep waits short.
_LONGEST_WAIT = 0.25


class BatchSelector(selectors.SelectSelector):
    """Polls sockets in batches, because `select` on Windows fails with more than 512 of them."""

    batch_size = 512

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        keys = list(self.get_map().values())
        batches = [keys[at : at + self.batch_size] for at in range(0, len(keys), self.batch_size)]
        wait = _LONGEST_WAIT if timeout is None else min(max(timeout, 0), _LONGEST_WAIT)
        if len(batches) == 1:
            return _ready(keys, wait)
        found = [one for batch in batches for one in _ready(batch, 0)]
        if not found:
            time.sleep(min(wait, _TURN_SECONDS))
        return found


def _ready(keys: list[selectors.SelectorKey], wait: float) -> list[tuple[selectors.SelectorKey, int]]:
    readers = [key.fd for key in keys if key.events & selectors.EVENT_READ]
    writers = [key.fd for key in keys if key.events & selectors.EVENT_WRITE]
    # Windows reports a failed connection in the third list.
    readable, writable, failed = select.select(readers, writers, writers, wait)
    events: defaultdict[int, int] = defaultdict(int)
    for event, descriptors in ((selectors.EVENT_READ, readable), (selectors.EVENT_WRITE, writable + failed)):
        for descriptor in descriptors:
            events[descriptor] |= event
    return [(key, events[key.fd]) for key in keys if key.fd in events]


def _new_loop() -> asyncio.AbstractEventLoop:
    return asyncio.SelectorEventLoop(BatchSelector()) if sys.platform == "win32" else asyncio.new_event_loop()


def run(main: Coroutine[Any, Any, Result]) -> Result:
    """Use this in place of `asyncio.run`."""
    with asyncio.Runner(loop_factory=_new_loop) as runner:
        return runner.run(main)


def on_signal(number: signal.Signals | None, handler: Callable[[], object]) -> None:
    """Call `handler` in the running loop when the signal arrives. None is a signal that this system lacks."""
    if number is None:
        return
    loop = asyncio.get_running_loop()
    if sys.platform == "win32":

        def hand_over(*_: object) -> None:
            # The loop may have closed since.
            with suppress(RuntimeError):
                loop.call_soon_threadsafe(handler)

        signal.signal(number, hand_over)
    else:
        loop.add_signal_handler(number, handler)
