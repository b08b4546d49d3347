"""Times a scrape (against prometheus-client, and with a longer history), a late event, and the commands'
start."""

import gc
import time
from pathlib import Path
from statistics import median

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.fleets import fleet_config, fleet_events, seconds_of
from e10agent.config.model import Config
from e10agent.e10.events import Event
from e10agent.e10.states import PRD, SBY, UDT
from e10agent.history.history import History
from e10agent.outputs.metrics import entity_metrics
from e10agent.times import DAY, MINUTE
from support.processes import cli

ENTITIES = 2000
ROUNDS = 7


def scrape(history, later=0):
    return b"".join(entity_metrics(history, time.time_ns() // 1000 + later))


class Precomputed:
    def __init__(self, text):
        self.families = list(text_string_to_metric_families(text.decode()))

    def collect(self):
        return self.families


def scrapes():
    config = Config.model_validate(fleet_config(ENTITIES))
    short, long = (History(config, fleet_events(ENTITIES, each)) for each in (500, 5000))
    first = [seconds_of(lambda history=history: scrape(history)) for history in (short, long)]
    peer, registry = Precomputed(scrape(short)), CollectorRegistry()
    registry.register(peer)
    gc.freeze()
    rounds = [
        (
            seconds_of(lambda n=n: scrape(short, n * MINUTE)),
            seconds_of(lambda n=n: scrape(long, n * MINUTE)),
            seconds_of(lambda: generate_latest(registry)),
        )
        for n in range(ROUNDS)
    ]
    ours, tenfold, theirs = map(median, zip(*rounds, strict=True))
    series = sum(len(family.samples) for family in peer.families)
    print(f"Scrape of {ENTITIES} entities, {series} series: {ours:.2f} s; prometheus-client {theirs:.2f} s")
    print(f"  ratio {ours / theirs:.2f} (target: at most 0.33)")
    print(f"  with ten times the history: {tenfold:.2f} s, ratio {tenfold / ours:.2f} (target: at most 1.3)")
    print(f"  the first scrape, which runs the alarm over all history: {first[0]:.1f} s and {first[1]:.1f} s")


def late_events():
    print("One event and a scrape of its entity, which has an event every 15 minutes:")
    for count in (10_000, 100_000):
        end = time.time_ns() // 1000 - 10 * DAY
        states = [PRD, SBY] * 9 + [PRD, UDT]
        events = (Event("T", "", end - (count - n) * 15 * MINUTE, states[n % 20]) for n in range(count))
        history = History(Config(), events)
        scrape(history)

        def cost(when, history=history):
            return seconds_of(lambda: (history.fleet.extend([Event("T", "", when, SBY)]), scrape(history)))

        rounds = [(cost(end + n * MINUTE), cost(end - DAY + n * MINUTE + 1)) for n in range(101)]
        in_order, late = (1000 * median(costs) for costs in zip(*rounds, strict=True))
        ratio = late / in_order
        print(f"  {count} events: in order {in_order:.1f} ms, a day late {late:.1f} ms, ratio {ratio:.2f}")


def commands():
    example = Path(__file__).parents[1] / "config" / "e10.yaml"
    for arguments in (["--help"], ["check", "--config", example]):
        seconds = median(seconds_of(lambda arguments=arguments: cli(*arguments)) for _ in range(ROUNDS))
        print(f"e10-agent {arguments[0]}: {seconds:.2f} s (target: under 0.5)")


if __name__ == "__main__":
    commands()
    late_events()
    scrapes()
