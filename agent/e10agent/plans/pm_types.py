"""Sort PMs into types, by the reason that was recorded with each."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from e10agent.e10.events import EntityKey
from e10agent.plans.stops import Stop

MOST_PM_NAMES = 12
UNNAMED_PM = "PM"

# The reason of the scheduled downtime that began at an instant.
PmReasons = Mapping[tuple[EntityKey, int], str]


def pm_types(stops: Mapping[EntityKey, Sequence[Stop]], reasons: PmReasons) -> dict[str, list[Stop]]:
    """Return the PMs of each type, the most frequent type first. All rare reasons together are one type."""
    times = defaultdict(list)
    for key, time in sorted(reasons):
        times[key].append(time)

    def reason_of(key: EntityKey, stop: Stop) -> str:
        """Return the stop's reason. If it has several PMs, return the reason that lasted longest."""
        lengths: Counter[str] = Counter()
        for start, end in stop.pm_spans:
            given = times[key][bisect_left(times[key], start) : bisect_left(times[key], end)]
            for time, until in pairwise([*given, end]):
                lengths[reasons[key, time]] += until - time
        return lengths.most_common(1)[0][0] if lengths else reasons.get((key, stop.start), "")

    named = [(reason_of(key, stop), stop) for key, own in stops.items() for stop in own]
    counts = Counter(name for name, _ in named if name)
    common = {name for name, count in counts.most_common(MOST_PM_NAMES) if count > 1}
    by_type: dict[str, list[Stop]] = {}
    for name, stop in named:
        by_type.setdefault(name if name in common else UNNAMED_PM, []).append(stop)
    return dict(sorted(by_type.items(), key=lambda item: -len(item[1])))
