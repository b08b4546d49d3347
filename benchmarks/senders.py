"""How much time the learnt pace makes unknown for senders that never die. It prints the table in the docs."""

from random import Random

import pytest
import structlog

from support import senders

TOOLS, DAYS = 10, 30
PATTERNS = {
    "Reports only changes": senders.on_change,
    "Sends each change twice": senders.on_change_twice,
    "Repeats its state at random times": senders.on_any_change,
    "Repeats its state every 60 s, and loses 1% of its messages": senders.heartbeat,
    "Sends cycle counts while producing, with pauses between lots": senders.counts_while_producing,
    "Sends its state with each cycle": senders.state_with_each_count,
    "Sends its state with each cycle, with pauses between lots": senders.state_with_each_count_in_lots,
}


def main():
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    for name, pattern in PATTERNS.items():
        unknown = total = 0
        for seed in range(TOOLS):
            with pytest.MonkeyPatch.context() as patch:
                intake = senders.simulate(patch, pattern, Random(seed), DAYS)
            unknown, total = unknown + intake.unknown_seconds(), total + intake.seconds
        print(f"| {name} | {f'{unknown / total:.3%}' if unknown else 'none'} |")


if __name__ == "__main__":
    main()
