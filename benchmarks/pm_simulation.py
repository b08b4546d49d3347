"""Compare the PM simulation with the formulas and the paper's Table 3, and check its confidence intervals.

make bench ARGS=pm_simulation [JOBS] [SEEDS]
"""

import statistics
import sys
from pathlib import Path

from e10agent.config.reader import read_yaml
from e10agent.plans.pm_cycles.input import PmCyclesFile
from e10agent.plans.pm_cycles.model import Model, best_cycles, cycle_time
from e10agent.plans.pm_cycles.simulation import simulate
from e10agent.plans.pm_cycles.workstation import workstation_from_file
from e10agent.times import HOUR

TABLE_3 = {"tb-p": 39.17, "rb-p": 69.16, "tb-np": 79.42, "rb-np": 67.00}


def main(jobs=100_000, seeds=20):
    example = Path(__file__).parents[1] / "config/plans/pm-cycles.yaml"
    station = workstation_from_file(read_yaml(example, PmCyclesFile))
    for model in Model:
        cycles = best_cycles(station, model)
        formula = cycle_time(station, model, cycles)
        runs = [simulate(station, model, cycles, jobs=jobs, seed=seed) for seed in range(seeds)]
        hours = [run.mean / HOUR for run in runs]
        held = sum(run.lower <= formula <= run.upper for run in runs)
        print(
            f"{model:6} formula {formula / HOUR:.2f} h, paper {TABLE_3[model]:.2f} h, simulated "
            f"{statistics.fmean(hours):.2f} h (standard error {statistics.stdev(hours) / seeds**0.5:.2f}); "
            f"{held} of {seeds} intervals contain the formula"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
