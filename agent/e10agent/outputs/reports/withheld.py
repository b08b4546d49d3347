"""Blanks the figures that would rest on what the input does not have. The report's notes say why."""

import re
from typing import Any

from e10agent.caveats import Caveats
from e10agent.figures.failure_log import FailureLog

_OF_LENGTHS = re.compile(
    r"(?!target_.*_(seconds|ratio)$).*(mttr|mtol|uptime_(ratio|status)|utilization|mean_failure)"
    r"|green_to_green_.*_seconds|m_ratio|pm_mean|repair_(median|p90|longest|stdev)"
)
_OF_GAPS = re.compile(r".*(trend_|growth_|instantaneous)")


def withheld_log(log: FailureLog, caveats: Caveats) -> FailureLog:
    if not (unknown := caveats.without_lengths):
        return log
    return log._replace(failures=[one._replace(has_length=one.key not in unknown) for one in log.failures])


def withhold(data: dict[str, Any], caveats: Caveats) -> None:
    """`data` is a report, or one of its periods."""
    groups = set()
    for entity in data["entities"]:
        key = entity["tool"], entity["module"] or ""
        if key in caveats.without_lengths:
            entity |= dict.fromkeys(filter(_OF_LENGTHS.match, entity)) | {"repair_alarms": []}
            groups.add(entity["group"])
        if key in caveats.without_clocks:
            entity |= {
                name: "inconclusive" if "verdict" in name else None for name in filter(_OF_GAPS.match, entity)
            }
            believed = entity["mtbf_productive_seconds"]
            entity |= {"mtbf_to_believe": believed and "constant_rate", "mtbf_to_believe_seconds": believed}
            entity |= {
                "trend_withheld": True,
                "degradation_alarms": [],
                "repair_alarms": [],
                "peer_alarms": [],
            }
    for pool in data["groups"]:
        if pool["group"] in groups:
            pool |= dict.fromkeys(filter(_OF_LENGTHS.match, pool))
