"""Drafts a profile from the values that a `GemSurvey` has seen.

The survey counts values by their position in a report. Here each position gets its VID from the report's
definition (S2F33). Without a definition it gets a made-up VID: `r7v2` is the second value of report 7.

For example, event 100 always comes with report 7, whose second value is `Idle`, `Executing` or `Fault`.
The profile then has `fields: {state: r7v2}`, those three values under `states`, `events: {100: {}}` and
`reports: {7: [r7v1, r7v2]}`. If no variable looks like a state, the events are listed for the user to fill
in.
"""

import re
from collections import Counter, defaultdict
from datetime import tzinfo

from e10agent.e10.states import UDT, parse_state
from e10agent.errors import BadEvent
from e10agent.mapping.drafts.draft import Commented, Listing, as_written, skip_bad_rows, unchecked
from e10agent.mapping.drafts.gem_lists import DATA_VARIABLES, STATUS_VARIABLES
from e10agent.mapping.drafts.gem_survey import GemSurvey, ReportLayout
from e10agent.mapping.drafts.state_words import suggest_state
from e10agent.mapping.drafts.variables import MAX_ROWS, Variable, is_usual_name, likeliest_states, states_of
from e10agent.text import counted
from e10agent.times import MINUTE, parse_time

# Personal safety, equipment safety, parameter control error and irrecoverable error (SEMI E5).
_STOPPING_CATEGORIES = (1, 2, 4, 5)
_CLOCK = re.compile(r"\d{12}(?:\d\d){0,2}|\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d\S*")


class GemDrafter:
    def __init__(self, survey: GemSurvey, zone: tzinfo) -> None:
        self._survey, self._zone = survey, zone
        # What the user has to check. `profile` adds to it.
        self.questions = list(survey.notes())
        self._guesses: list[str] = []
        self._variables: dict[str, Variable] = {}
        # By VID and then by CEID: the number of event reports in which the variable has a value.
        self._reported: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._layouts: Counter[ReportLayout] = Counter()
        self._rptids: defaultdict[str, dict[str, None]] = defaultdict(dict)
        for (ceid, seen), positions in survey.values.items():
            layout = seen._replace(vids=self._vids(seen))
            self._layouts[layout] += positions[0].total if positions else 0
            self._rptids[ceid][layout.rptid] = None
            for vid, position in zip(layout.vids, positions, strict=True):
                name = survey.lists.name_of(vid, DATA_VARIABLES, STATUS_VARIABLES)
                variable = self._variables.setdefault(vid, Variable(name))
                variable.name = variable.name or position.name
                variable.merge(position)
                self._reported[vid][ceid] += position.total - position.counts[""]
        # A profile has one layout for each report: the first that was defined, or else the most common.
        self._chosen = {layout.rptid: layout for layout, _ in reversed(self._layouts.most_common())}
        self._chosen |= {x.rptid: x for x in self._layouts if x.vids == survey.first_defined.get(x.rptid)}
        # The events that came with a report of another size, which the profile could not read.
        self._irregular = {
            ceid
            for ceid, seen in survey.values
            if len(seen.vids or self._chosen[seen.rptid].vids) != seen.size
        }

    def _vids(self, layout: ReportLayout) -> tuple[str, ...]:
        vids = layout.vids or self._survey.first_defined.get(layout.rptid, ())
        made_up = (f"r{layout.rptid}v{position + 1}".replace("+", "") for position in range(layout.size))
        return vids if len(vids) == layout.size else tuple(made_up)

    def listings(self) -> list[Listing]:
        survey = self._survey
        events = [
            (ceid, f"{count:,}", survey.event_name(ceid), " ".join(self._rptids[ceid]))
            for ceid, count in survey.events.most_common()
        ]
        reports = [(x.rptid, f"{count:,}", " ".join(x.vids)) for x, count in self._layouts.most_common()]
        variables = [(vid, one.name, one.summary()) for vid, one in self._variables.items()]
        alarms = [
            (alid, "" if a.category is None else str(a.category), f"{a.sets:,}", f"{a.clears:,}", a.text)
            for alid, a in sorted(survey.alarms.items(), key=lambda pair: -pair[1].sets)
        ]
        naming = (
            "Reports. If no S2F33 defines a report, a name like r12v3 means the third value of report 12."
        )
        return [
            Listing("Events", ("CEID", "count", "name", "reports"), events, MAX_ROWS),
            Listing(naming, ("RPTID", "count", "variables"), reports, MAX_ROWS),
            Listing("Variables", ("VID", "name", "values"), variables, 5 * MAX_ROWS),
            Listing("Alarms", ("ALID", "category", "set", "cleared", "text"), alarms, MAX_ROWS),
        ]

    def profile(self, *, has_times: bool) -> dict[str, object]:
        """`has_times` says whether the log or the capture gives the time of every event report."""
        ranked = likeliest_states({vid: v for vid, v in self._variables.items() if self._events_with(vid)})
        if ranked:
            ceids = self._events_with(ranked[0])
            fields = {"state": ranked[0]} | self._other_fields(ceids, has_times=has_times)
            keys = self._state_from_variable(ranked, ceids)
        else:
            ceids = [ceid for ceid, _ in self._survey.events.most_common(MAX_ROWS)]
            fields = {} if has_times else self._other_fields(ceids, has_times=False)
            keys = self._state_from_events(ceids)
        named = {name: Commented(as_written(vid), self._variables[vid].name) for name, vid in fields.items()}
        profile = {"fields": named} | keys
        used = set(fields.values())
        if reports := {
            as_written(rptid): list(map(as_written, layout.vids))
            for rptid, layout in self._chosen.items()
            if used & set(layout.vids)
        }:
            profile["reports"] = reports
        if self._survey.alarms:
            values = self._variables[ranked[0]].counts if ranked else ()
            shows_failures = any((parse_state(one) or (suggest_state(one),))[0] is UDT for one in values)
            profile["alarms"] = self._alarms(state_shows_failures=shows_failures)
        if self._survey.unreadable:
            profile |= skip_bad_rows()
        return profile | unchecked(self._guesses)

    def _events_with(self, vid: str) -> list[str]:
        """Return the CEIDs that always come with a value of this variable."""
        totals = self._survey.events
        return [
            c for c, n in self._reported[vid].most_common() if n >= totals[c] and c not in self._irregular
        ]

    def _state_from_variable(self, ranked: list[str], ceids: list[str]) -> dict[str, object]:
        vid = ranked[0]
        others = f" Other candidates: {', '.join(ranked[1:5])}." if ranked[1:] else ""
        self.questions.append(
            f"The variable {vid} looks like the state. Check that it is the state of the whole tool.{others}"
        )
        self._guesses.append(
            f"the choice of variable {vid} as the tool's state is a guess, and so are the `states`"
        )
        if left_out := [ceid for ceid in self._reported[vid] if ceid not in ceids]:
            self.questions.append(
                "These events are left out, because they do not always report the state: "
                f"{', '.join(left_out[:20])}."
            )
        return {
            "states": states_of(self._variables[vid]),
            "events": {as_written(ceid): Commented({}, self._survey.event_name(ceid)) for ceid in ceids},
        }

    def _state_from_events(self, ceids: list[str]) -> dict[str, object]:
        self.questions.append(
            "No variable looks like a state. Under `events`, give each event the state that begins with it, "
            "or `cycles: 1`, and delete the other events. Until you do, all time is unknown."
        )
        self._guesses.append("no event under `events` has a state yet, so all time is unknown")
        events = {
            as_written(ceid): Commented(
                {"state": "unknown"}, f"choose a state for {self._survey.event_name(ceid) or 'this event'}"
            )
            for ceid in ceids
        }
        return {"events": events}

    def _other_fields(self, ceids: list[str], *, has_times: bool) -> dict[str, str]:
        """Return the VIDs of the time, the reason and the cycle count, among those that `ceids` report."""
        fields: dict[str, str] = {}
        for vid, variable in self._variables.items():
            if set(ceids).isdisjoint(self._reported[vid]):
                continue
            fields |= {p: vid for p in ("reason", "cycle_count") if is_usual_name(variable.name, p)}
            is_in_all = set(ceids) <= set(self._events_with(vid))
            if "time" not in fields and is_in_all and self._is_the_clock(variable, has_times=has_times):
                fields["time"] = vid
        return fields

    def _is_the_clock(self, variable: Variable, *, has_times: bool) -> bool:
        """Tell the tool's clock from other times, such as the start of a lot.

        The clock agrees with the times of the messages. If the messages have no times, the clock must have
        a usual name, or change in most reports.
        """
        values = variable.first_values
        try:
            own = {n: parse_time(value, self._zone) for n, value in values.items() if _CLOCK.fullmatch(value)}
        except BadEvent:
            return False
        if not own or len(own) < len(values):
            return False
        if not has_times:
            return is_usual_name(variable.name, "time") or len(set(own.values())) > len(own) / 2
        logged = self._survey.times
        return sum(abs(time - logged.get(n, 0)) < MINUTE for n, time in own.items()) > 0.9 * len(own)

    def _alarms(self, *, state_shows_failures: bool) -> dict[int | str, Commented]:
        """An alarm that was never seen to clear gets no rule, because it would keep the tool down forever."""
        seen = self._survey.alarms
        stopping = {
            as_written(alid): Commented({}, f"category {alarm.category}: {alarm.text}")
            for alid, alarm in seen.items()
            if alarm.category in _STOPPING_CATEGORIES and alarm.clears and not state_shows_failures
        }
        if stopping:
            self._guesses.append(
                "an alarm counts as a stop if its category is 1, 2, 4 or 5 and it was cleared at least once"
            )
        if len(stopping) < len(seen):
            self.questions.append(
                f"No rule covers {counted(len(seen) - len(stopping), 'alarm')}. Under `alarms`, write "
                "`ALID: {}` for each alarm that stops the tool, and `ALID: ignore` for the others."
            )
        if stopping or self._survey.events:
            return stopping
        return {
            as_written(alid): Commented("unknown", f"choose a rule for: {a.text}") for alid, a in seen.items()
        }
