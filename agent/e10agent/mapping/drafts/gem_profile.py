"""A draft profile from a survey of GEM messages."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from datetime import tzinfo

from e10agent.e10.states import UDT, parse_state
from e10agent.errors import BadEvent
from e10agent.mapping.drafts.draft import Commented, as_written
from e10agent.mapping.drafts.gem_survey import Layout, LogSurvey
from e10agent.mapping.drafts.state_words import suggest_state
from e10agent.mapping.drafts.variables import (
    MOST_ROWS,
    Variable,
    is_usual_name,
    likeliest_states,
    states_of,
    table,
)
from e10agent.text import counted
from e10agent.times import MINUTE, parse_time

# Personal safety, equipment safety, parameter control error and irrecoverable error (SEMI E5).
_STOPPING_CATEGORIES = (1, 2, 4, 5)
_CLOCK = re.compile(r"\d{12}(?:\d\d){0,2}|\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d\S*")


class Drafter:
    def __init__(self, survey: LogSurvey, zone: tzinfo, note: Callable[[str], None]) -> None:
        self._survey, self._zone, self._note = survey, zone, note
        self.guesses: list[str] = []
        self._variables: dict[str, Variable] = {}
        # By variable and CEID: in how many messages it has a value.
        self._carried: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._layouts: Counter[Layout] = Counter()
        self._reports_of: defaultdict[str, dict[Layout, None]] = defaultdict(dict)
        for (ceid, seen), places in survey.values.items():
            layout = seen._replace(vids=self._vids(seen))
            self._layouts[layout] += places[0].total if places else 0
            self._reports_of[ceid][layout] = None
            for vid, place in zip(layout.vids, places, strict=True):
                variable = self._variables.setdefault(vid, Variable(survey.variable_names.get(vid, "")))
                variable.name = variable.name or place.name
                variable.merge(place)
                self._carried[vid][ceid] += place.total - place.counts[""]
        # A report can have one layout in a profile: its commonest, unless the log defines it.
        self._usual = {layout.rptid: layout for layout, _ in reversed(self._layouts.most_common())}
        self._usual |= {x.rptid: x for x in self._layouts if x.vids == survey.first_defined.get(x.rptid)}
        self._irregular = {
            ceid
            for ceid, seen in survey.values
            if len(seen.vids or self._usual[seen.rptid].vids) != seen.size
        }

    def _vids(self, layout: Layout) -> tuple[str, ...]:
        """A report that the log does not define gets names by place."""
        vids = layout.vids or self._survey.first_defined.get(layout.rptid, ())
        by_place = (f"r{layout.rptid}v{place + 1}".replace("+", "") for place in range(layout.size))
        return vids if len(vids) == layout.size else tuple(by_place)

    def tables(self) -> list[str]:
        survey = self._survey
        events = [
            (ceid, f"{count:,}", survey.event_names.get(ceid, ""), _rptids(self._reports_of[ceid]))
            for ceid, count in survey.events.most_common()
        ]
        reports = [(x.rptid, f"{count:,}", " ".join(x.vids)) for x, count in self._layouts.most_common()]
        variables = [(vid, one.name, one.summary()) for vid, one in self._variables.items()]
        alarms = [
            (alid, "" if a.category is None else str(a.category), f"{a.sets:,}", f"{a.clears:,}", a.text)
            for alid, a in sorted(survey.alarms.items(), key=lambda pair: -pair[1].sets)
        ]
        naming = "Reports. Where the log has no S2F33, r12v3 stands for the third value of report 12."
        return [
            *table("Events", ("CEID", "count", "name", "reports"), events, MOST_ROWS),
            *table(naming, ("RPTID", "count", "variables"), reports, MOST_ROWS),
            *table("Variables", ("VID", "name", "values"), variables, 5 * MOST_ROWS),
            *table("Alarms", ("ALID", "category", "set", "cleared", "text"), alarms, MOST_ROWS),
        ]

    def profile(self, *, has_times: bool) -> dict[str, object]:
        vids = {id(variable): vid for vid, variable in self._variables.items() if self._events_with(vid)}
        ranked = [vids[id(one)] for one in likeliest_states(self._variables[vid] for vid in vids.values())]
        if ranked:
            ceids = self._events_with(ranked[0])
            fields = {"state": ranked[0]} | self._other_fields(ceids, has_times=has_times)
            profile = self._by_variable(ranked, ceids, fields)
        else:
            ceids = [ceid for ceid, _ in self._survey.events.most_common(MOST_ROWS)]
            fields = {} if has_times else self._other_fields(ceids, has_times=False)
            profile = self._by_events(ceids, fields)
        used = set(fields.values())
        if reports := {
            as_written(r): list(map(as_written, x.vids)) for r, x in self._usual.items() if used & set(x.vids)
        }:
            profile["reports"] = reports
        values = self._variables[ranked[0]].counts if ranked else ()
        has_failures = any((parse_state(value) or (suggest_state(value),))[0] is UDT for value in values)
        return profile | self._alarms(has_failures=has_failures)

    def _events_with(self, vid: str) -> list[str]:
        """Those that always have it."""
        totals = self._survey.events
        return [c for c, n in self._carried[vid].most_common() if n >= totals[c] and c not in self._irregular]

    def _by_variable(self, ranked: list[str], ceids: list[str], fields: dict[str, str]) -> dict[str, object]:
        vid, survey = ranked[0], self._survey
        rivals = f" It might also be {', '.join(ranked[1:5])}." if ranked[1:] else ""
        self._note(f"The variable {vid} looks like the state; check that it is the whole tool's.{rivals}")
        self.guesses.append(f"the variable {vid} is the tool's state, and `states` are what its values mean")
        if left := [ceid for ceid in self._carried[vid] if ceid not in ceids]:
            self._note(
                f"These events only sometimes have the state, and are left out: {', '.join(left[:20])}."
            )
        return {
            "fields": self._commented(fields),
            "states": states_of(self._variables[vid]),
            "events": {as_written(ceid): Commented({}, survey.event_names.get(ceid, "")) for ceid in ceids},
        }

    def _by_events(self, ceids: list[str], fields: dict[str, str]) -> dict[str, object]:
        self._note(
            "No variable looks like a state. Give each event the state that it begins, or `cycles: 1`, "
            "and delete the others. Until then the time is unknown."
        )
        self.guesses.append("no event has been given its state")
        survey = self._survey
        events = {
            as_written(ceid): Commented(
                {"state": "unknown"}, f"choose {survey.event_names.get(ceid, '')}".strip()
            )
            for ceid in ceids
        }
        return {"fields": self._commented(fields), "events": events}

    def _commented(self, fields: dict[str, str]) -> dict[str, Commented]:
        return {name: Commented(as_written(vid), self._variables[vid].name) for name, vid in fields.items()}

    def _other_fields(self, ceids: list[str], *, has_times: bool) -> dict[str, str]:
        fields: dict[str, str] = {}
        for vid, variable in self._variables.items():
            if set(ceids).isdisjoint(self._carried[vid]):
                continue
            fields |= {p: vid for p in ("reason", "cycle_count") if is_usual_name(variable.name, p)}
            is_in_all = set(ceids) <= set(self._events_with(vid))
            if "time" not in fields and is_in_all and self._is_the_clock(variable, has_times=has_times):
                fields["time"] = vid
        return fields

    def _is_the_clock(self, variable: Variable, *, has_times: bool) -> bool:
        """A lot's start is a time too, so it must agree with the log's; where there is none, it must run."""
        try:
            own = {n: parse_time(v, self._zone) for n, v in variable.trail.items() if _CLOCK.fullmatch(v)}
        except BadEvent:
            return False
        if not own or len(own) < len(variable.trail):
            return False
        if not has_times:
            return is_usual_name(variable.name, "time") or len(set(own.values())) > len(own) / 2
        logged = self._survey.logged
        return sum(abs(time - logged.get(n, 0)) < MINUTE for n, time in own.items()) > 0.9 * len(own)

    def _alarms(self, *, has_failures: bool) -> dict[str, object]:
        """An alarm that is never cleared would hold the tool down for ever."""
        seen = self._survey.alarms
        stopping = {
            as_written(alid): Commented({}, f"category {alarm.category}: {alarm.text}")
            for alid, alarm in seen.items()
            if alarm.category in _STOPPING_CATEGORIES and alarm.clears and not has_failures
        }
        if stopping:
            self.guesses.append("alarms of categories 1, 2, 4 and 5 that were seen to clear stop the tool")
        if len(stopping) < len(seen):
            self._note(
                f"No rule covers {counted(len(seen) - len(stopping), 'alarm')}. "
                "Under `alarms`, give `{}` to each that stops the tool, and `ignore` to the others."
            )
        if seen and not stopping and not self._survey.events:
            stopping = {
                as_written(alid): Commented("unknown", f"choose: {a.text}") for alid, a in seen.items()
            }
        return {"alarms": stopping} if seen else {}


def _rptids(layouts: dict[Layout, None]) -> str:
    return " ".join(dict.fromkeys(layout.rptid for layout in layouts))
