"""Gives each cluster tool's own history, kept up to date with its modules."""

from e10agent.e10.cluster import Cluster
from e10agent.history.history import History


def cluster_of(history: History, tool: str) -> Cluster | None:
    """Return the up-to-date cluster, or None for a tool that has neither flows nor a key group."""
    layout = history.config.tools.get(tool)
    if layout is None or not layout.is_cluster:
        return None
    cluster = history.derived(("cluster", tool), lambda: Cluster(layout.key_group, layout.flows))
    cluster.catch_up(history.modules(tool))
    return cluster
