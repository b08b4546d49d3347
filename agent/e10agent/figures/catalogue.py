"""Every figure and series, in the order in which outputs show them."""

from e10agent.figures import alarms, bounds, capability, clusters, oee, risk, status, targets, trend
from e10agent.figures.declarations import Feature
from e10agent.figures.ram import RAM_FIGURES

FEATURES = (
    status.FEATURE,
    Feature(RAM_FIGURES),
    bounds.FEATURE,
    trend.FEATURE,
    alarms.FEATURE,
    targets.FEATURE,
    clusters.FEATURE,
    risk.FEATURE,
    capability.FEATURE,
    oee.FEATURE,
)
FIGURES = tuple(figure for feature in FEATURES for figure in feature.figures)
SERIES = tuple(series for feature in FEATURES for series in feature.series)
