"""Mixes live events, imports, corrections, retention and restores, and checks them against a model."""

import argparse
import sys
import time
from collections import Counter

from stateful.steps import WEIGHTS
from stateful.trial import seeded, shortest

_OUTCOMES = ("accepted", "refused", "at once", "skipped")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, default=200, help="how many")
    parser.add_argument("--steps", type=int, default=60, help="for each seed")
    parser.add_argument(
        "--without", nargs="+", default=(), choices=[*WEIGHTS, "at-once", "several", "authors"]
    )
    parser.add_argument("--shorten", action="store_true", help="find the fewest steps that show each fault")
    options = parser.parse_args()
    started, tally, failed = time.monotonic(), Counter(), []
    for seed in range(options.first, options.first + options.seeds):
        trial, fault = seeded(seed, options.steps, options.without)
        tally += trial.tally
        if fault:
            failed.append(seed)
            if options.shorten:
                trial, fault = shortest(trial, fault, options.without)
            print(
                f"Seed {seed}. Times are in minutes.",
                *trial.product.transcript,
                fault,
                "",
                sep="\n",
                flush=True,
            )
    print(f"{'step':12}", *(f"{outcome:>9}" for outcome in _OUTCOMES))
    for kind in WEIGHTS:
        print(f"{kind:12}", *(f"{tally[kind, outcome]:9}" for outcome in _OUTCOMES))
    print(f"{options.seeds} seeds in {time.monotonic() - started:.0f} s; failed: {failed or 'none'}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
