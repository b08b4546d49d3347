"""Every figure and series, in the order in which outputs show them."""

from e10agent.figures import (
    alarms,
    bounds,
    capability,
    clusters,
    oee,
    reasons,
    risk,
    spells,
    status,
    targets,
    trend,
    withheld,
)
from e10agent.figures.declarations import Family
from e10agent.figures.ram import RAM_FIGURES

FAMILIES = (
    status.FAMILY,
    reasons.FAMILY,
    Family(RAM_FIGURES),
    spells.FAMILY,
    bounds.FAMILY,
    trend.FAMILY,
    alarms.FAMILY,
    targets.FAMILY,
    clusters.FAMILY,
    risk.FAMILY,
    capability.FAMILY,
    oee.FAMILY,
    withheld.FAMILY,
)
FIGURES = tuple(withheld.withholding(figure) for family in FAMILIES for figure in family.figures)
SERIES = tuple(series for family in FAMILIES for series in family.series)
