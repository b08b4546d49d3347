"""What the three dashboards show."""

from collections.abc import Callable

from panels import (
    HOURS,
    SCORE,
    SHARE,
    Json,
    Query,
    Words,
    chosen,
    colour,
    dashboard,
    graph,
    pareto,
    row,
    stat,
    table,
    timeline,
    variable,
)
from queries import ALARMS, BAD, FAINT, GOOD, PLAIN, STATE_COLOURS, WINDOW, Entities, over_time, rolled_up

# A trend test that is repeated on a rolling window also flags steady tools, so it has no alarm colour.
TREND: Words = {1: ("MTBF rising", PLAIN), 0: ("no trend", PLAIN), -1: ("MTBF falling", PLAIN)}
ALARM: Words = {1: ("raised", BAD), 0: ("no alarm", FAINT)}
TARGET: Words = {1: ("met", GOOD), 0: ("undecided", PLAIN), -1: ("missed", BAD)}
UP: Words = {1: ("up", GOOD), 0: ("down", BAD)}
YES: Words = {1: ("yes", GOOD), 0: ("no", BAD)}

TOOL, GROUP, AGENT = map(chosen, ("tool", "group", "instance"))
WINDOWS = variable("window", "fleet:e10_coverage:ratio", default="90d")
STATE_STYLES = {
    name: colour(color) | {"displayName": name.replace("_", " ")} for name, color in STATE_COLOURS.items()
}
DASHED = {"custom.lineStyle": {"fill": "dash", "dash": [10, 10]}}
BOLD = colour("text") | {"custom.lineWidth": 2}
POOLED = "The tools' times and failures are added, and then divided. A cluster counts as one tool."
OF_CLUSTERS = "A cluster tool shows the state and figures of the whole cluster, and its flow uptime."


def _trouble(name: str, count: str, about: str) -> Json:
    """Return a panel with a count that is red unless it is 0."""
    return stat(Query(name, count, words={0: ("none", GOOD)}, colour=BAD), about, width=3)


def _rolled_up(level: str, *matchers: str) -> list[Query]:
    names = {
        "Uptime": "operational_uptime",
        "MTBFp": "mtbf_productive_seconds",
        "MTTR": "mttr_seconds",
        "Coverage": "coverage",
    }
    return [rolled_up(title, f"{level}:e10_{name}:ratio", *matchers) for title, name in names.items()]


def _by_group(title: str, name: str, *more: Query) -> Json:
    return graph(
        title,
        rolled_up("{{group}}", f"group:e10_{name}:ratio", GROUP, read=over_time),
        rolled_up("fleet", f"fleet:e10_{name}:ratio", read=over_time),
        *more,
        about=POOLED,
        width=8,
        styles={"fleet": BOLD, "coverage": colour(PLAIN) | DASHED},
    )


def _overview(figure: Callable[[str, str], Query]) -> list[Query]:
    return [
        figure("Uptime", "operational_uptime_ratio"),
        figure("Failures", "failures"),
        figure("MTBFp", "mtbf_productive_seconds"),
        figure("Lower bound", "mtbf_productive_lower_seconds"),
        figure("MTTR", "mttr_seconds"),
        figure("Coverage", "coverage_ratio"),
        figure("F-RPN", "frpn"),
    ]


def _alarm_count(entities: Entities, by: str) -> Query:
    count = f"count by ({by}) ({entities.raised()}) or 0 * count by ({by}) ({entities.now('entity_info')})"
    return Query("Alarms", count, words={0: ("none", PLAIN)}, colour=BAD)


def _alarms(entities: Entities, width: int, height: int) -> Json:
    about = (
        "Rate is the tool's incident rate, divided by its earlier rate or by the rate of its peers. "
        "Before and Now show the MTBF. For slow repairs, they show the downtime per incident."
    )
    return table("Alarms and storms", *entities.alarm_details(), about=about, width=width, height=height)


def _band(title: str, figure: Callable[[str, str], Query], *more: Query, width: int = 12) -> Json:
    line = colour(STATE_COLOURS["standby"])
    return graph(
        title,
        figure("upper bound", "mtbf_productive_upper_seconds"),
        figure("MTBFp", "mtbf_productive_seconds"),
        figure("lower bound", "mtbf_productive_lower_seconds"),
        *more,
        about="Each bound is one-sided, at the config's `confidence`. "
        "If there was no failure, there is only a lower bound.",
        width=width,
        styles={
            "upper bound": line
            | {"custom.lineWidth": 0, "custom.fillBelowTo": "lower bound", "custom.fillOpacity": 20},
            "MTBFp": line | {"custom.lineWidth": 2},
            "lower bound": line,
            "target": colour("text") | DASHED,
        },
    )


def _fleet() -> Json:
    in_group = f"tool:e10_group:info{{{GROUP}}}"
    tools = Entities("tool", 'module=""', within=in_group)
    entities, fleet = Entities("tool, module", within=in_group), Entities("tool, module")
    states = over_time(f"group:e10_state:sum{{{GROUP}}}")
    return dashboard(
        "fleet",
        "E10 fleet",
        [WINDOWS, variable("group", "tool:e10_group:info", several=True)],
        [
            stat(Query("Tools", "max(fleet:e10_tools:count)"), "This row shows the whole fleet.", width=2),
            _trouble("Tools down", 'max(fleet:e10_state:sum{state="unscheduled_downtime"})', OF_CLUSTERS),
            _trouble("Alarms", fleet.or_none(f"count({fleet.raised()})"), "This includes failure storms."),
            *(stat(query, POOLED) for query in _rolled_up("fleet")),
            table(
                "Down now",
                entities.open_failures(),
                about="Tools and modules whose failure has not ended, even if contact is now lost.",
                width=10,
                height=7,
                sort="Down for",
            ),
            _alarms(entities, 14, 7),
            table(
                "Each tool",
                tools.state(name="tool_state"),
                _alarm_count(entities, "tool"),
                *_overview(tools.of_tool),
                tools.of_tool("MTBF target", "target_mtbf_status", TARGET),
                about=OF_CLUSTERS,
                height=14,
                sort="Uptime",
                descending=False,
            ),
            graph(
                "Tools in each state",
                Query("{{state}}", f"sum by (state) ({states})"),
                width=8,
                styles=STATE_STYLES,
                stacked=True,
            ),
            _by_group(
                "Uptime by group",
                "operational_uptime",
                rolled_up("coverage", "fleet:e10_coverage:ratio", read=over_time),
            ),
            _by_group("MTBFp by group", "mtbf_productive_seconds"),
            pareto(*entities.pareto(10), width=15, height=12),
            table(
                "Groups",
                Query("Tools", f"max by (group) (group:e10_tools:count{{{GROUP}}})"),
                *_rolled_up("group", GROUP)[:3],
                about=POOLED,
                width=9,
                height=12,
            ),
        ],
    )


def _tool() -> Json:
    own, each = Entities("tool", TOOL, 'module=""'), Entities("module", TOOL)
    own_past = Entities("tool", TOOL, 'module=""', read=over_time)
    whole_past = Entities("tool", TOOL, read=over_time)
    scores = [
        each.figure(name.capitalize(), f"frpn_{name}") for name in ("severity", "occurrence", "detection")
    ]
    alarms = (Query(words, whole_past.now(f"{kind}_alarm"), words=ALARM) for kind, words in ALARMS.items())
    return dashboard(
        "tool",
        "E10 tool and modules",
        [
            WINDOWS,
            variable("tool", "e10_entity_info"),
            variable("module", "e10_entity_info", TOOL, 'module!=""'),
        ],
        [
            stat(own.state(name="tool_state"), OF_CLUSTERS, width=8),
            *(
                stat(query, OF_CLUSTERS)
                for query in _overview(own.of_tool)
                if query.name in ("Uptime", "Failures", "MTBFp", "MTTR")
            ),
            table("Down now", each.open_failures(), width=10, height=5, sort="Down for"),
            _alarms(each, 14, 5),
            timeline(
                "State over time",
                own_past.state("{{tool}}", "tool_state"),
                about="The state at each scrape. The agent's own page shows every event, even a late one.",
                height=4,
            ),
            timeline("Alarms over time", *alarms, about="The alarms of the tool and its modules.", height=5),
            _band(
                "MTBFp and its confidence band",
                own_past.of_tool,
                Query("target", own_past.now("target_mtbf_seconds") + " / 3600", HOURS),
            ),
            graph(
                "Uptime over time",
                own_past.of_tool("uptime", "operational_uptime_ratio"),
                about=OF_CLUSTERS,
                styles={"uptime": colour(GOOD) | {"custom.lineWidth": 2}},
            ),
            pareto(*each.pareto(6), width=15, height=8),
            _time_in_states(),
            _modules(),
            row(
                "Trend, ranking and process",
                table(
                    "Trend and growth",
                    each.figure("Failures", "productive_failures"),
                    each.figure("Trend", "trend_direction", TREND),
                    each.figure("Slope", "growth_slope")._replace(unit=SCORE),
                    each.figure("MTBF at the end", "mtbf_instantaneous_seconds"),
                    about="The trend test needs 4 failures, and is not an alarm. The slope is from AMSAA.",
                    width=12,
                ),
                table(
                    "F-RPN",
                    each.figure("F-RPN", "frpn"),
                    *scores,
                    about="Each score is from 1 to 10, relative to the group. A high score is not an alarm.",
                    width=12,
                    sort="F-RPN",
                    empty="The tool's group is too small for a ranking",
                ),
                table(
                    "Reasons that became more frequent",
                    Query("Failures", each.now("degradation_reason_failures", by="reason")),
                    width=10,
                    height=5,
                    sort="Failures",
                    empty="Shown while the degradation alarm is active",
                ),
                table(
                    "Process capability",
                    *(
                        Query(name, each.now(f"capability_{name.lower()}", WINDOW, by="measurement"), SCORE)
                        for name in ("Cp", "Cpk")
                    ),
                    width=10,
                    height=5,
                    empty="Needs measurements and spec_limits",
                ),
                stat(own.figure("OEE", "oee_ratio"), "Needs `ideal_cycle_time`.", height=5),
            ),
        ],
    )


def _time_in_states() -> Json:
    cluster = f"max by (state) (cluster:e10_state_seconds:max{{{TOOL}, {WINDOW}}})"
    plain = Entities("state", TOOL, 'module=""').now("state_seconds", WINDOW)
    return table(
        "Time in each state",
        Query("Time", f"({cluster} or on () {plain}) / 3600 > 0.05", HOURS),
        about="A cluster tool is neutral if no module is productive and at least one flow has not failed.",
        width=9,
        sort="Time",
    )


def _modules() -> Json:
    modules, flows = Entities("module", TOOL, 'module!=""'), Entities("flow", TOOL)
    flows_past = Entities("flow", TOOL, read=over_time)
    no_flows = "This tool has no flows"
    return row(
        "Modules and flows",
        table(
            "Flows",
            flows.state(name="flow_state"),
            flows.figure("Uptime", "flow_uptime_ratio"),
            width=10,
            empty=no_flows,
        ),
        graph("Uptime of each flow", flows_past.figure("{{flow}}", "flow_uptime_ratio"), width=14),
        timeline(
            "States of flows and modules",
            flows_past.state("{{flow}}", "flow_state"),
            Entities("tool, module", TOOL, read=over_time).state("{{tool}} {{module}}"),
            about="The row that has only the tool's name shows its platform.",
            height=9,
        ),
        table(
            "Modules",
            modules.state(),
            _alarm_count(modules, "module"),
            *_overview(modules.figure),
            sort="Uptime",
            descending=False,
            empty="This tool has no modules",
        ),
        _band(
            "MTBFp of the chosen module",
            Entities("module", TOOL, 'module!=""', chosen("module"), read=over_time).figure,
            width=24,
        ),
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
                Query("Config accepted", each("e10_config_last_reload_successful"), words=YES),
                Query(
                    "Entities",
                    f"count by (instance) (count by (instance, tool, module) (e10_entity_info{own}))",
                ),
                Query("Series", each("scrape_samples_scraped")),
                Query("Running for", f"time() - {each('process_start_time_seconds')}", "s"),
                width=18,
                height=6,
            ),
            table(
                "Versions", Query("Agents", f"count by (version) (e10_build_info{own})"), width=6, height=6
            ),
            table(
                "Sources",
                Query("Contact", f"max by (instance, source) (e10_source_up{own})", words=UP),
                Query("Outages in 24 h", f"max by (instance, source) (resets(e10_source_up{own}[24h]))"),
                Query("Total rejected", f"max by (instance, source) (e10_events_rejected_total{own})"),
                sort="Outages in 24 h",
                height=6,
                empty="No live source is configured",
            ),
            line("Events stored", rate("e10_events_total"), "suffix: /s"),
            line("Messages rejected", rate("e10_events_rejected_total"), "suffix: /s"),
            line("Events waiting for the disk", each("e10_journal_queued_events")),
            slowest(
                "Lag, 99th percentile",
                "e10_journal_lag_seconds",
                "The time from an event's arrival until it is on disk.",
            ),
            slowest(
                "Commit time, 99th percentile",
                "e10_journal_commit_seconds",
                "The time that one transaction takes.",
            ),
            line("Database size", each("e10_journal_size_bytes"), "bytes"),
            line("Scrape time", each("scrape_duration_seconds"), "s"),
            line("Memory", each("process_resident_memory_bytes"), "bytes"),
            line("CPU", rate("process_cpu_seconds_total"), SHARE),
        ],
        span="24h",
    )


DASHBOARDS = {"fleet": _fleet(), "tool": _tool(), "agents": _agents()}
