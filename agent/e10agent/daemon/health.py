"""The agent's own metrics."""

import platform
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from prometheus_client import CollectorRegistry, Histogram, Info, ProcessCollector, disable_created_metrics
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from e10agent import __version__
from e10agent.clock import system_time
from e10agent.daemon.agent import Agent
from e10agent.daemon.reload import Reloader
from e10agent.e10.contact import HTTP
from e10agent.times import SECOND

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5)


class _AgentCollector(Collector):
    def __init__(self, agent: Agent, reloader: Reloader) -> None:
        self._agent = agent
        self._reloader = reloader

    def collect(self) -> Iterator[Metric]:
        up = GaugeMetricFamily("e10_source_up", "1 while the source is in contact.", labels=["source"])
        rejected = CounterMetricFamily(
            "e10_events_rejected", "Messages put in quarantine.", labels=["source"]
        )
        unmatched = CounterMetricFamily(
            "e10_messages_unmatched", "Messages that match no route or rule.", labels=["source", "kind"]
        )
        for source in self._agent.sources():
            for kind in sorted({one.kind for one in source.unmatched}):
                total = sum(one.messages for one in source.unmatched if one.kind == kind)
                unmatched.add_metric([source.name, kind], total)
            up.add_metric([source.name], source.up)
            rejected.add_metric([source.name], source.rejected)
        if (refused := self._agent.posts.rejected) is not None:
            rejected.add_metric([HTTP], refused)
        skew = GaugeMetricFamily(
            "e10_clock_skew_seconds", "How far ahead a tool's clock was at its last event.", labels=["tool"]
        )
        for tool, ahead in self._agent.clock_skews().items():
            skew.add_metric([tool], ahead / SECOND)
        offset = GaugeMetricFamily(
            "e10_clock_offset_seconds",
            "A tool's clock minus the agent's clock, when it was last read.",
            labels=["tool"],
        )
        for tool, ahead in self._agent.clock_offsets().items():
            offset.add_metric([tool], ahead / SECOND)
        yield from (up, rejected, unmatched, skew, offset)
        writer = self._agent.writer
        yield GaugeMetricFamily(
            "e10_journal_writable", "0 while the journal can't be written.", not writer.problem
        )
        yield GaugeMetricFamily("e10_journal_queued_events", "Events waiting for the disk.", writer.queued)
        yield GaugeMetricFamily(
            "e10_ready",
            "1 while the journal is loaded and writable, and the clock is plausible.",
            not self._agent.problem,
        )
        yield GaugeMetricFamily("e10_agent_clock_seconds", "The system's clock.", system_time() / SECOND)
        yield GaugeMetricFamily(
            "e10_clock_trusted",
            "0 while events are refused because the clock is wrong.",
            not self._agent.clock.problem,
        )
        yield GaugeMetricFamily(
            "e10_config_last_reload_successful",
            "0 after a reload that was refused.",
            self._reloader.succeeded,
        )
        yield GaugeMetricFamily(
            "e10_config_last_reload_success_timestamp_seconds",
            "When the current config was read.",
            self._reloader.succeeded_at,
        )
        yield GaugeMetricFamily(
            "e10_journal_size_bytes",
            "The size of the database and its write-ahead log.",
            _size(self._agent.config.database),
        )


def _size(database: Path) -> int:
    size = 0
    for suffix in ("", "-wal"):
        with suppress(OSError):
            size += Path(f"{database.resolve()}{suffix}").stat().st_size
    return size


def own_metrics(agent: Agent, reloader: Reloader) -> CollectorRegistry:
    disable_created_metrics()  # type: ignore[no-untyped-call]
    registry = CollectorRegistry()
    registry.register(_AgentCollector(agent, reloader))
    ProcessCollector(registry=registry)
    Info("e10_build", "The versions that are running.", registry=registry).info(
        {"version": __version__, "python": platform.python_version(), "sqlite": sqlite3.sqlite_version}
    )
    commit, lag = (
        Histogram(name, text, buckets=_BUCKETS, registry=registry)
        for name, text in (
            ("e10_journal_commit_seconds", "Time that a group commit took."),
            (
                "e10_journal_lag_seconds",
                "Time from the arrival of a commit's oldest event until it is on disk.",
            ),
        )
    )

    def observe(seconds: float, waited: float) -> None:
        commit.observe(seconds)
        lag.observe(waited)

    agent.writer.on_commit = observe
    return registry
