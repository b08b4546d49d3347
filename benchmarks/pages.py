"""How long the pages take, and how large they are, with a large fleet and one very long history.

make bench ARGS=pages [ENTITIES] [SPANS]
"""

import statistics
import sys
import tempfile
import threading
import time
from pathlib import Path
from random import Random

from e10agent.clock import now
from e10agent.e10.events import Event
from e10agent.e10.states import PRD, SBY, SDT, UDT
from e10agent.journal.importing import import_events
from e10agent.times import DAY
from support.servers import Agent, fetch, fetch_bytes

EVENTS_AN_ENTITY = 200
PATHS = (
    "/",
    "/api/v1/status",
    "/tool?name=T0",
    "/tool?name=LONG",
    "/api/v1/timeline?tool=LONG",
    "/api/v1/report?tool=LONG&format=html",
    "/api/v1/report?format=html",
)


def history(tool, count, random):
    end = now()
    for number, moment in enumerate(sorted(end - random.randrange(90 * DAY) for _ in range(count))):
        state = random.choice((SBY, SBY, SBY, SDT, UDT)) if number % 2 else PRD
        yield Event(tool, "", moment, state, reason=f"fault {random.randrange(20)}" * (state is UDT))


def timed(action):
    start = time.perf_counter()
    return action(), time.perf_counter() - start


def main(entities=2000, spans=100_000):
    random, waits, done = Random(1), [], threading.Event()
    counts = {f"T{number}": EVENTS_AN_ENTITY for number in range(entities)} | {"LONG": spans}
    with tempfile.TemporaryDirectory() as folder:
        agent = Agent(Path(folder), {"web": {"write_token": "bench"}})
        import_events(
            agent.database, (e for tool, count in counts.items() for e in history(tool, count, random))
        )

        def write():
            body, token = b'{"tool": "T1", "cycles": 1}', {"Authorization": "Bearer bench"}
            while not done.wait(0.05):
                waits.append(timed(lambda: fetch(f"{agent.url}/api/v1/events", body, token))[1])

        with agent:
            agent.scrape()
            writer = threading.Thread(target=write)
            writer.start()
            try:
                for path in PATHS:
                    runs = [timed(lambda path=path: fetch_bytes(agent.url + path)) for _ in range(3)]
                    median = statistics.median(seconds for _, seconds in runs)
                    print(f"{path:40} {median:6.2f} s {len(runs[0][0]) / 1000:8,.0f} kB")
            finally:
                done.set()
                writer.join()
    print(
        f"a POST during these requests: median {statistics.median(waits):.3f} s, longest {max(waits):.3f} s"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
