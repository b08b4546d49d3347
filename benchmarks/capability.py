"""Memory of one measurement after 30 days, at several sample rates.

make bench ARGS=capability
"""

import pickle
import time

from e10agent.history.moment_series import MomentSeries
from e10agent.times import DAY, SECOND


def main():
    for seconds in (3600, 60, 1):
        series, most = MomentSeries(), 0
        times = range(0, 30 * DAY, seconds * SECOND)
        began = time.process_time()
        for moment in times:
            series.add(moment, moment % 7)
            most = max(most, len(series))
        each = (time.process_time() - began) / len(times)
        size = most * len(pickle.dumps(series)) / len(series)
        print(
            f"every {seconds} s: at most {most} buckets, {size / 1000:.0f} kB; {each * 1e6:.1f} µs per sample"
        )


if __name__ == "__main__":
    main()
