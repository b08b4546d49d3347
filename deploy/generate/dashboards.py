"""What the three dashboards show."""

from panels import (
    HOURS,
    SHARE,
    Json,
    Query,
    Words,
    chosen,
    colour,
    dashboard,
    graph,
    row,
    stat,
    table,
    timeline,
    variable,
)

STATE_COLOURS = {
    "productive": "green",
    "standby": "yellow",
    "engineering": "purple",
    "scheduled_downtime": "blue",
    "unscheduled_downtime": "red",
    "non_scheduled": "gray",
    "unknown": "#555555",
}
STATES: Words = {
    n: (name.replace("_", " "), color) for n, (name, color) in enumerate(STATE_COLOURS.items(), 1)
}
# A test repeated on a rolling window flags steady tools too, so it must not look like an alarm.
TREND: Words = {1: ("gaps lengthen", "#a9b2bf"), 0: ("no trend", "#6b7686"), -1: ("gaps shorten", "#a9b2bf")}
ALARM: Words = {1: ("ALARM", "red"), 0: ("quiet", "green")}
TARGET: Words = {1: ("met", "green"), 0: ("undecided", "gray"), -1: ("missed", "red")}
UP: Words = {1: ("up", "green"), 0: ("down", "red")}
YES: Words = {1: ("yes", "green"), 0: ("no", "red")}

WINDOW, TOOL, GROUP, AGENT = map(chosen, ("window", "tool", "group", "instance"))
WINDOWS = variable("window", "fleet:e10_failures:sum", default="90d")
STATE_STYLES = {name: colour(color) for name, color in STATE_COLOURS.items()}


class Entities:
    """Queries about some entities, with one result for each value of the labels `by`."""

    def __init__(self, by: str, *matchers: str, within: str = "") -> None:
        self._by = by
        self._matchers = matchers
        self._within = f" and on (tool) {within}" if within else ""

    def now(self, name: str, *matchers: str) -> str:
        return f"max by ({self._by}) (e10_{name}{{{', '.join((*self._matchers, *matchers))}}}{self._within})"

    def figure(self, title: str, name: str, words: Words | None = None) -> Query:
        if name.endswith("_seconds"):
            return Query(title, self.now(name, WINDOW) + " / 3600", HOURS)
        return Query(title, self.now(name, WINDOW), SHARE if name.endswith("_ratio") else "none", words)

    def state(self, title: str = "State") -> Query:
        each = (
            self.now("state", f'state="{name}"') + f" * {n} > 0" for n, name in enumerate(STATE_COLOURS, 1)
        )
        return Query(title, " or ".join(each), words=STATES)

    def alarm(self) -> Query:
        return Query("Degradation", self.now("degradation_alarm"), words=ALARM)

    def overview(self) -> list[Query]:
        return [
            self.state(),
            self.alarm(),
            Query("Repairs", self.now("repair_alarm"), words=ALARM),
            Query("Against peers", self.now("peer_alarm"), words=ALARM),
            self.figure("Failures", "failures"),
            self.figure("MTBFp", "mtbf_productive_seconds"),
            self.figure("At least", "mtbf_productive_lower_seconds"),
            self.figure("MTTR", "mttr_seconds"),
            self.figure("Uptime", "operational_uptime_ratio"),
            self.figure("Coverage", "coverage_ratio"),
            self.figure("F-RPN", "frpn"),
        ]

    def change(self) -> list[Query]:
        return [
            Query("Since", self.now("degradation_since_timestamp_seconds") + " * 1000", "dateTimeAsIso"),
            Query("MTBF before", self.now("degradation_mtbf_before_seconds") + " / 3600", HOURS),
            Query("MTBF since", self.now("degradation_mtbf_after_seconds") + " / 3600", HOURS),
        ]

    def band(self, title: str, *more: Query) -> Json:
        edge = colour("blue") | {"custom.lineWidth": 0}
        return graph(
            title,
            self.figure("upper bound", "mtbf_productive_upper_seconds"),
            self.figure("MTBFp", "mtbf_productive_seconds"),
            self.figure("lower bound", "mtbf_productive_lower_seconds"),
            *more,
            about="Each bound is one-sided, at `confidence`. With no failure there is only the lower one.",
            styles={
                "upper bound": edge | {"custom.fillBelowTo": "lower bound", "custom.fillOpacity": 20},
                "MTBFp": colour("blue") | {"custom.lineWidth": 2},
                "lower bound": colour("blue"),
                "target": colour("orange") | {"custom.lineStyle": {"fill": "dash", "dash": [10, 10]}},
            },
        )


def _rolled_up(level: str, *matchers: str) -> list[Query]:
    def rule(name: str) -> str:
        by = " by (group) " if level == "group" else ""
        return f"max{by}({level}:e10_{name}{{{', '.join((WINDOW, *matchers))}}})"

    return [
        Query("MTBFp", rule("mtbf_productive_seconds:ratio") + " / 3600", HOURS),
        Query("MTTR", rule("mttr_seconds:ratio") + " / 3600", HOURS),
        Query("Uptime", rule("operational_uptime:ratio"), SHARE),
        Query("Coverage", rule("coverage:ratio"), SHARE),
    ]


def _fleet() -> Json:
    in_group = f"tool:e10_group:info{{{GROUP}}}"
    tools, entities = (
        Entities("tool", 'module=""', within=in_group),
        Entities("tool, module", within=in_group),
    )
    pooled = "The tools' times and failures are added, and then divided. Modules are left out."
    return dashboard(
        "fleet",
        "E10 fleet",
        [WINDOWS, variable("group", "tool:e10_group:info", several=True)],
        [
            row("The whole fleet"),
            stat(Query("Tools", "max(fleet:e10_tools:count)")),
            stat(Query("Degradation alarms", "sum(max by (tool, module) (e10_degradation_alarm))")),
            *(stat(query, pooled) for query in _rolled_up("fleet")),
            row("Groups"),
            graph(
                "Tools in each state",
                Query("{{state}}", f"sum by (state) (group:e10_state:sum{{{GROUP}}})"),
                styles=STATE_STYLES,
                stacked=True,
            ),
            graph(
                "MTBFp by group",
                Query(
                    "{{group}}", f"group:e10_mtbf_productive_seconds:ratio{{{WINDOW}, {GROUP}}} / 3600", HOURS
                ),
                about=pooled,
            ),
            table(
                "Groups",
                Query("Tools", f"max by (group) (group:e10_tools:count{{{GROUP}}})"),
                *_rolled_up("group", GROUP),
                about=pooled,
                width=12,
            ),
            table(
                "Degrading now",
                Query("Degradation", entities.now("degradation_alarm") + " == 1", words=ALARM),
                *entities.change(),
                width=12,
            ),
            row("Tools"),
            table(
                "Tools",
                *tools.overview(),
                tools.figure("MTBF target", "target_mtbf_status", TARGET),
                about="A cluster tool's row is its platform's. Open it for its modules and flows.",
                height=16,
                sort="F-RPN",
            ),
        ],
    )


def _tool() -> Json:
    own, each = Entities("tool", TOOL, 'module=""'), Entities("tool, module", TOOL)
    module = Entities("module", TOOL, 'module!=""', chosen("module"))
    measurements = Entities("module, measurement", TOOL)
    scores = [
        each.figure(name.capitalize(), f"frpn_{name}") for name in ("severity", "occurrence", "detection")
    ]
    shares = f'max by (state) (e10_state_seconds{{{TOOL}, {WINDOW}, module=""}}) / 3600'
    return dashboard(
        "tool",
        "E10 tool and modules",
        [
            WINDOWS,
            variable("tool", "e10_entity_info"),
            variable("module", "e10_entity_info", TOOL, 'module!=""'),
        ],
        [
            stat(own.state()),
            stat(own.alarm()),
            stat(own.figure("MTBFp", "mtbf_productive_seconds")),
            stat(own.figure("MTTR", "mttr_seconds")),
            stat(own.figure("Uptime", "operational_uptime_ratio")),
            stat(own.figure("OEE", "oee_ratio"), "Needs `ideal_cycle_time`."),
            timeline(
                "States",
                each.state("{{tool}} {{module}}"),
                "As sampled at each scrape. The agent's own page has every event, and late ones too.",
            ),
            own.band(
                "MTBFp and its confidence band",
                Query("target", own.now("target_mtbf_seconds") + " / 3600", HOURS),
            ),
            graph("Time in each state", Query("{{state}}", shares, HOURS), styles=STATE_STYLES, stacked=True),
            timeline(
                "Trend",
                each.figure("{{tool}} {{module}}", "trend_direction", TREND),
                "E10's reverse arrangement test over the window. It needs 4 failures, and is no alarm.",
                12,
            ),
            table(
                "Growth",
                each.figure("Slope", "growth_slope"),
                each.figure("MTBF reached", "mtbf_instantaneous_seconds"),
                about="The AMSAA fit. A slope above 0 is improving.",
                width=12,
                height=7,
            ),
            table("While the alarm is up", *each.change(), width=12, height=5),
            table(
                "Reasons that grew",
                Query("Failures", Entities("module, reason", TOOL).now("degradation_reason_failures")),
                width=12,
                height=5,
                sort="Failures",
            ),
            table(
                "F-RPN",
                each.figure("F-RPN", "frpn"),
                *scores,
                about="A ranking, and no alarm: each score is 1 to 10, relative to the group.",
                width=16,
                sort="F-RPN",
            ),
            table(
                "Process capability",
                measurements.figure("Cp", "capability_cp"),
                measurements.figure("Cpk", "capability_cpk"),
                width=8,
            ),
            row("Modules"),
            table("Modules", *Entities("module", TOOL, 'module!=""').overview(), sort="F-RPN"),
            module.band("MTBFp of the chosen module"),
            graph("Uptime of each flow", Entities("flow", TOOL).figure("{{flow}}", "flow_uptime_ratio")),
            stat(own.figure("Cluster MTBFp", "cluster_mtbf_productive_seconds"), width=8),
            stat(own.figure("Cluster MTTR", "cluster_mttr_seconds"), width=8),
            stat(own.figure("Flow uptime", "cluster_flow_uptime_ratio"), width=8),
        ],
    )


def _agents() -> Json:
    own = f'{{job="e10-agent", {AGENT}}}'

    def each(name: str) -> str:
        return f"max by (instance) ({name}{own})"

    def rate(name: str, by: str = "instance") -> str:
        return f"sum by ({by}) (rate({name}{own}[$__rate_interval]))"

    def slowest(title: str, name: str, about: str) -> Json:
        quantile = f"histogram_quantile(0.99, {rate(f'{name}_bucket', 'instance, le')})"
        return graph(title, Query("{{instance}}", quantile, "s"), about=about, width=8)

    def line(title: str, expression: str, unit: str = "none") -> Json:
        return graph(title, Query("{{instance}}", expression, unit), width=8)

    return dashboard(
        "agents",
        "E10 agent health",
        [variable("instance", "up", 'job="e10-agent"', several=True)],
        [
            table(
                "Agents",
                Query("Scraped", each("up"), words=UP),
                Query("Ready", each("e10_ready"), words=YES),
                Query("Config taken", each("e10_config_last_reload_successful"), words=YES),
                Query("Entities", f"count by (instance) (e10_entity_info{own})"),
                Query("Series", each("scrape_samples_scraped")),
                Query("Running for", f"time() - {each('process_start_time_seconds')}", "s"),
                width=16,
                height=6,
            ),
            table(
                "Versions", Query("Agents", f"count by (version) (e10_build_info{own})"), width=8, height=6
            ),
            table(
                "Sources",
                Query("Contact", f"max by (instance, source) (e10_source_up{own})", words=UP),
                Query("Drops in 24 h", f"max by (instance, source) (resets(e10_source_up{own}[24h]))"),
                Query("Rejected in all", f"max by (instance, source) (e10_events_rejected_total{own})"),
                sort="Drops in 24 h",
            ),
            line("Events stored", rate("e10_events_total"), "suffix: /s"),
            line("Messages rejected", rate("e10_events_rejected_total"), "suffix: /s"),
            line("Events waiting for the disk", each("e10_journal_queued_events")),
            slowest(
                "Lag, 99th percentile", "e10_journal_lag_seconds", "From an event's arrival to the disk."
            ),
            slowest("Commit time, 99th percentile", "e10_journal_commit_seconds", "One transaction."),
            line("Database size", each("e10_journal_size_bytes"), "bytes"),
            line("Scrape time", each("scrape_duration_seconds"), "s"),
            line("Memory", each("process_resident_memory_bytes"), "bytes"),
            line("CPU", rate("process_cpu_seconds_total"), SHARE),
        ],
    )


DASHBOARDS = {"fleet": _fleet(), "tool": _tool(), "agents": _agents()}
