"""Short verdicts on one entity, such as its trend and its targets. Tables, findings and pages share them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from e10agent.outputs.document.formats import hours, percent
from e10agent.outputs.document.model import Flag
from e10agent.outputs.reports.content import Entity
from e10agent.outputs.reports.figures import has_own_states
from e10agent.text import UNDEFINED

MISSED = Flag("MISSED")
_VERDICTS = {1: "met", 0: "no data", -1: MISSED}
_MTBF_VERDICTS = {1: "demonstrated", 0: "cannot tell", -1: MISSED}


class Target(NamedTuple):
    figure: str
    wanted: str
    actual: str
    verdict: str


def targets_of(entity: Entity) -> Iterator[Target]:
    kinds = (
        ("MTBFp", "target_mtbf", "seconds", "mtbf_productive_seconds", _MTBF_VERDICTS),
        ("MTTR", "target_mttr", "seconds", "mttr_seconds", _VERDICTS),
        ("operational uptime", "target_uptime", "ratio", "operational_uptime_ratio", _VERDICTS),
    )
    for label, stem, unit, figure, verdicts in kinds:
        if (wanted := entity[f"{stem}_{unit}"]) is not None and has_own_states(entity):
            write = hours if unit == "seconds" else percent
            actual = write(entity[figure])
            if label == "MTBFp" and has_trend(entity):
                actual = f"{write(entity['mtbf_to_believe_seconds'])} at the end of the period"
            yield Target(label, write(wanted), actual, verdicts[entity[f"{stem}_status"]])


def lowest_cp(entity: Entity) -> float | None:
    return min((one["cp"] for one in entity["capability"].values() if one["cp"] is not None), default=None)


def lowest_cpk(entity: Entity) -> float | None:
    return min((one["cpk"] for one in entity["capability"].values() if one["cpk"] is not None), default=None)


def has_trend(entity: Entity) -> bool:
    return entity["trend_verdict"] in ("improving", "degrading")


def trend_of(entity: Entity) -> str:
    if has_trend(entity):
        return str(entity["trend_verdict"])
    if entity["trend_doubt"]:
        return "unclear"
    return UNDEFINED if entity["trend_direction"] is None else "no trend"


def rank_of(figures: dict[str, Any]) -> str:
    return f"{figures['frpn_rank']:,} of {figures['frpn_ranked']:,}"


def excess_of(figures: dict[str, Any]) -> str:
    """Name what the entity has significantly more of than its peers: failures, downtime, both or nothing."""
    return " and ".join(kind for kind in ("failures", "downtime") if figures[f"frpn_excess_{kind}"])
