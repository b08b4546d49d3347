"""The PromQL behind the panels, and the words and colours of coded values."""

from collections.abc import Callable

from panels import HOURS, SHARE, TIMES, Query, Words, chosen

# These are the status page's colours, from style.css. That page has no colour for unknown time.
STATE_COLOURS = {
    "productive": "#1f9463",
    "standby": "#3d86d6",
    "engineering": "#8a5fd0",
    "scheduled_downtime": "#dd9412",
    "unscheduled_downtime": "#d6363c",
    "non_scheduled": "#8591a2",
    "unknown": "#5a6678",
}
GOOD, WARNING, BAD, PLAIN, FAINT = (
    STATE_COLOURS[state]
    for state in ("productive", "scheduled_downtime", "unscheduled_downtime", "non_scheduled", "unknown")
)
_CODED = STATE_COLOURS | {"up": GOOD, "general_downtime": WARNING, "not_installed": PLAIN}
_CODES = {state: code for code, state in enumerate(_CODED, 1)}
STATES: Words = {_CODES[state]: (state.replace("_", " "), colour) for state, colour in _CODED.items()}
_FLOW_STATES = ("up", "general_downtime", "unscheduled_downtime", "non_scheduled", "not_installed", "unknown")

ALARMS = {"degradation": "fails more often", "repair": "slow repairs", "peer": "worse than peers"}
# As in the alert E10FailureStorm.
_STORM_TRIPS = 5
# For a cluster tool, these figures replace the usual ones, as on the status page.
_OF_CLUSTERS = {
    "failures": "cluster_failures",
    "mtbf_productive_seconds": "cluster_mtbf_productive_seconds",
    "mttr_seconds": "cluster_mttr_seconds",
    "operational_uptime_ratio": "cluster_flow_uptime_ratio",
}
# How far to look back for a backfilled sample, and the step in seconds above which that is needed.
_LOOKBACKS = {"1h": 300, "1d": 3600}

WINDOW = chosen("window")
Reading = Callable[[str], str]


def over_time(selector: str) -> str:
    """Prometheus looks back five minutes. Where the past was backfilled more coarsely, look further."""
    further = (
        f"last_over_time({selector}[{span}])"
        f" and on () last_over_time(e10_backfill_step_seconds[{span}]) > {step}"
        for span, step in _LOOKBACKS.items()
    )
    return f"({' or '.join((selector, *further))})"


def in_unit(title: str, name: str, expression: str, words: Words | None = None) -> Query:
    if "_seconds" in name:
        return Query(title, f"({expression}) / 3600", HOURS)
    return Query(title, expression, SHARE if name.endswith("ratio") else "none", words)


def rolled_up(title: str, name: str, *matchers: str, read: Reading = str) -> Query:
    by = " by (group) " if name.startswith("group:") else ""
    return in_unit(title, name, f"max{by}({read(name + _braces(WINDOW, *matchers))})")


def _braces(*matchers: str) -> str:
    return f"{{{', '.join(matchers)}}}"


class Entities:
    """Queries about some entities, with one result for each value of the labels `by`."""

    def __init__(self, by: str, *matchers: str, within: str = "", read: Reading = str) -> None:
        self._by = by
        self._matchers = matchers
        self._within = f" and on (tool) {within}" if within else ""
        self._read = read

    def selected(self, name: str, *matchers: str) -> str:
        return self._read(f"e10_{name}{_braces(*self._matchers, *matchers)}") + self._within

    def now(self, name: str, *matchers: str, by: str = "") -> str:
        return f"max by ({', '.join(filter(None, (self._by, by)))}) ({self.selected(name, *matchers)})"

    def figure(self, title: str, name: str, words: Words | None = None) -> Query:
        return in_unit(title, name, self.now(name, WINDOW), words)

    def of_tool(self, title: str, name: str, words: Words | None = None) -> Query:
        """For a cluster tool, return the cluster's figure or nothing. Never return the platform's figure."""
        is_cluster = self.now("flow_state", 'state="up"')
        expression = f"{self.now(name, WINDOW)} unless on (tool) {is_cluster}"
        if name in _OF_CLUSTERS:
            expression = f"{self.now(_OF_CLUSTERS[name], WINDOW)} or ({expression})"
        return in_unit(title, name, expression, words)

    def state(self, title: str = "State", name: str = "state") -> Query:
        states = _FLOW_STATES if name == "flow_state" else STATE_COLOURS
        each = (self.now(name, f'state="{state}"') + f" * {_CODES[state]} > 0" for state in states)
        return Query(title, " or ".join(each), words=STATES)

    def or_none(self, expression: str) -> str:
        """Give a single 0 if nothing matches, so that "No data" always means that no agent answers."""
        return f"{expression} or on () 0 * count({self.selected('entity_info')})"

    def _each_alarm(self, expression: Callable[[str], str], storm: str = "") -> str:
        kinds = {words: expression(kind) for kind, words in ALARMS.items()} | {"failure storm": storm}
        return " or ".join(
            f'label_replace({one}, "alarm", "{words}", "", "")' for words, one in kinds.items() if one
        )

    def raised(self) -> str:
        """Give 1 for each active alarm and each storm, with a label `alarm`."""
        storm = f"({self.now('incident_trips')} >= {_STORM_TRIPS}) > bool 0"
        return self._each_alarm(lambda kind: f"{self.now(f'{kind}_alarm')} == 1", storm)

    def alarm_details(self) -> list[Query]:
        def means(when: str) -> str:
            names = {"degradation": "degradation_mtbf", "repair": "repair_downtime"}
            return self._each_alarm(
                lambda kind: f"{self.now(f'{names[kind]}_{when}_seconds')} / 3600" if kind in names else ""
            )

        since = self._each_alarm(lambda kind: f"{self.now(f'{kind}_since_timestamp_seconds')} * 1000")
        often = self._each_alarm(lambda kind: "" if kind == "repair" else self.now(f"{kind}_rate_ratio"))
        return [
            Query("Status", self.or_none(self.raised()), words={1: ("raised", BAD), 0: ("no alarm", GOOD)}),
            Query("Since", since, "time:YYYY-MM-DD"),
            Query("Rate", often, TIMES),
            Query("Before", means("before"), HOURS),
            Query("Now", means("after"), HOURS),
        ]

    def open_failures(self) -> Query:
        lasted = f"(time() - {self.now('failure_onset_timestamp_seconds')}) / 3600"
        details = self.now("state_info", by="reason, substate")
        expression = f"{details} * on ({self._by}) group_left () ({lasted})"
        return Query("Down for", self.or_none(expression), HOURS, {0: ("nothing is down", GOOD)})

    def pareto(self, most: int) -> tuple[Query, Query, Query]:
        downtime = self.now("reason_downtime_seconds", by="reason, window")
        top = f"topk({most}, {downtime} > 0)"
        whole = self.now("state_seconds", 'state="unscheduled_downtime"', by="window")
        return (
            Query("Downtime", self.or_none(f"{top} / 3600"), HOURS, {0: ("none", GOOD)}, BAD),
            Query("Failures", f"{self.now('reason_failures', by='reason, window')} and {top}"),
            Query("Share", f"{top} / on (window) group_left () sum by (window) ({whole})", SHARE),
        )
