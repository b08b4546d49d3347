"""The metrics of the past, as OpenMetrics for `promtool tsdb create-blocks-from`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import groupby
from tempfile import TemporaryFile

import numpy as np

from e10agent.history.alarms.registry import KINDS
from e10agent.history.history import History
from e10agent.outputs.backfill.openmetrics import TemporaryLines
from e10agent.outputs.backfill.past import EntityPast, Past, wanted_of
from e10agent.outputs.backfill.roll_ups import RollUps
from e10agent.times import SECOND

# The series that the dashboards use in graphs and menus.
DRAWN = frozenset(
    (
        *("e10_entity_info", "e10_state", "e10_tool_state", "e10_flow_state"),
        *(f"e10_{kind.name}_alarm" for kind in KINDS),
        *("e10_mtbf_productive_seconds", "e10_target_mtbf_seconds", "e10_operational_uptime_ratio"),
        *("e10_mtbf_productive_lower_seconds", "e10_mtbf_productive_upper_seconds"),
        *("e10_cluster_mtbf_productive_seconds", "e10_cluster_flow_uptime_ratio", "e10_flow_uptime_ratio"),
        *("tool:e10_group:info", "group:e10_state:sum", "fleet:e10_coverage:ratio"),
        *("group:e10_mtbf_productive_seconds:ratio", "fleet:e10_mtbf_productive_seconds:ratio"),
        *("group:e10_operational_uptime:ratio", "fleet:e10_operational_uptime:ratio"),
    )
)
# Tells the dashboards how far back to look for a sample.
STEP = "e10_backfill_step_seconds"


def backfill(
    history: History,
    times: range,
    labels: Mapping[str, str],
    *,
    everything: bool = False,
    roll_ups: bool = True,
    progress: Callable[[str, float], None] = lambda doing, share: None,
) -> Iterator[bytes]:
    """Yield the OpenMetrics text. `times` are in microseconds, and must fall on whole seconds.

    The series of recording rules do not get `labels`, because they do not have them in Prometheus either.
    """
    keys, pooled = history.entities(), RollUps(history.config)
    wanted = wanted_of(history.config, lambda name: everything or name in DRAWN)
    done = 0
    with TemporaryFile() as file:
        temporary = TemporaryLines(file, times)

        def keep(pasts: Iterable[Past], more: Mapping[str, str]) -> None:
            for past in pasts:
                if everything or past.name in DRAWN:
                    temporary.add(past._replace(labels={**past.labels, **more}))

        for _, own in groupby(keys, key=lambda key: key[0]):
            for place, key in enumerate(own):
                progress("Computing", done / len(keys))
                entity = EntityPast(history, key, times, wanted)
                keep(entity.series(), labels)
                pooled.add_entity(entity)
                if place == 0:
                    keep(entity.tool_series(), labels)
                    keep([pooled.add_tool(entity)], {})
                done += 1
        if roll_ups:
            keep(pooled.series(), {})
        if temporary.samples:
            temporary.add(Past(STEP, labels, np.full(len(times), times.step / SECOND)))
        yield from temporary.text(lambda share: progress("Writing", share))
