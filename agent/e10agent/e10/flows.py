"""Derives the states of a cluster tool and its flows from the states of its modules (E10 R1-5 and R1-6)."""

from collections.abc import Mapping
from enum import StrEnum

from e10agent.e10.states import NST, PRD, SDT, UDT, UNKNOWN

# Steps in series, each a tuple of alternative modules.
Steps = tuple[tuple[str, ...], ...]
# The states of the modules that are installed.
Installed = Mapping[str, str]

PLATFORM = ""


class FlowState(StrEnum):
    UP = "up"
    GENERAL_DOWNTIME = "general_downtime"
    UNSCHEDULED_DOWNTIME = "unscheduled_downtime"
    NON_SCHEDULED = "non_scheduled"
    NOT_INSTALLED = "not_installed"
    UNKNOWN = "unknown"


class ClusterState(StrEnum):
    PRODUCTIVE = "productive"
    NEUTRAL = "neutral"
    UNSCHEDULED_DOWNTIME = "unscheduled_downtime"
    NON_SCHEDULED = "non_scheduled"
    UNKNOWN = "unknown"


# A step is as good as its best module, and a flow as good as its worst step.
_FAILED, _DOWN, _UP = range(3)
_AT_BEST: dict[str, int] = {UDT: _FAILED, SDT: _DOWN}
_AT_WORST = _AT_BEST | {UNKNOWN: _FAILED}


def flow_state(steps: Steps, installed: Installed) -> FlowState:
    """Return the state of a flow, whose `steps` include the key group.

    A platform that is not in `installed` counts as up.
    """
    platform = installed.get(PLATFORM, "")
    if platform == NST:
        return FlowState.NON_SCHEDULED
    choices = [[installed[module] for module in step if module in installed] for step in steps]
    if not all(choices):
        return FlowState.NOT_INSTALLED
    choices.append([platform])

    def level(levels: dict[str, int]) -> int:
        return min(max(levels.get(state, _UP) for state in step) for step in choices)

    best = level(_AT_BEST)
    if best != _UP:
        return FlowState.UNSCHEDULED_DOWNTIME if best == _FAILED else FlowState.GENERAL_DOWNTIME
    return FlowState.UP if UNKNOWN not in installed.values() or level(_AT_WORST) == _UP else FlowState.UNKNOWN


def cluster_state(flows: list[FlowState], installed: Installed) -> ClusterState:
    if installed.get(PLATFORM) == NST:
        return ClusterState.NON_SCHEDULED
    if PRD in installed.values():
        return ClusterState.PRODUCTIVE
    # An unknown module may be productive, which would make the cluster productive.
    if not installed or UNKNOWN in installed.values():
        return ClusterState.UNKNOWN
    if set(flows) - {FlowState.NOT_INSTALLED} == {FlowState.UNSCHEDULED_DOWNTIME}:
        return ClusterState.UNSCHEDULED_DOWNTIME
    return ClusterState.NEUTRAL
