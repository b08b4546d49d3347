"""How often `plan pm-interval` and `plan growth` give each verdict, on simulated tools.

python -m benchmarks.advice [RUNS]
"""

import sys
from collections import Counter
from random import Random

from support.advice import growing, growth_answer, maintained, pm_answer

FAILURES = (3, 5, 10, 20, 50, 100)
NO_HELP = ("no_wear_out", "no_gain")
PM_TOOLS = {
    "constant rate, repairs postpone the PM": (1, {"repairs_renew": True}),
    "constant rate, PMs on schedule": (1, {"repairs_renew": False}),
    "constant rate, daily checks": (1, {"repairs_renew": False, "check_every": 24}),
    "constant rate, quick repeats": (1, {"repairs_renew": False, "repeat_share": 0.3}),
    "shape 1.5, repairs renew": (1.5, {"repairs_renew": True}),
    "shape 1.5, only PMs renew": (1.5, {"repairs_renew": False}),
    "shape 2, nothing renews, no PMs": (2, {"repairs_renew": False, "pm_every": None}),
    "shape 3, repairs renew": (3, {"repairs_renew": True}),
    "shape 3, only PMs renew": (3, {"repairs_renew": False, "pm_every": 600}),
    "shape 3, repairs renew, daily checks": (3, {"repairs_renew": True, "check_every": 24}),
    "shape 3, repairs renew, quick repeats": (3, {"repairs_renew": True, "repeat_share": 0.3}),
}
GROWTH_TOOLS = {
    "steady": (0, {}),
    "steady, in bursts": (0, {"repeats": 4}),
    "improving, slope 0.5": (0.5, {}),
    "degrading, slope -1": (-1, {}),
}


def table(title, tools, runs, verdict_of, columns):
    print(f"\n{title}\n\n| tool | {' | '.join(map(str, FAILURES))} |\n|{'---|' * (len(FAILURES) + 1)}")
    for name, (parameter, options) in tools.items():
        cells = []
        for failures in FAILURES:
            random = Random(f"{name} {failures}")
            counts = Counter(verdict_of(random, parameter, failures, **options) for _ in range(runs))
            cells.append(" / ".join(f"{100 * sum(counts[v] for v in one) / runs:.0f}" for one in columns))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main(runs=200):
    models = Counter()

    def pm_verdict(random, shape, failures, **options):
        data = pm_answer(maintained(random, shape, failures, **options), pm_duration="4h").data
        if shape > 1 and data["model_is_settled"]:
            models[(data["model"] == "repairs_renew") == options["repairs_renew"]] += 1
        return data["verdict"]

    def growth_verdict(*arguments, **options):
        return growth_answer(growing(*arguments, **options)).data["verdict"]

    title = 'Per cent of runs with an optimum / with "PM won\'t help", by the number of failures'
    table(title, PM_TOOLS, runs, pm_verdict, [["optimum"], NO_HELP])
    print(
        f"\nThe plan was sure of the model for {models.total():,} tools that wear. "
        f"It was wrong for {models[False]}."
    )
    title = "Per cent of runs called improving / degrading / level, by the number of failures"
    table(title, GROWTH_TOOLS, runs, growth_verdict, [["improving"], ["degrading"], ["level"]])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
