"""Writes a survey as a config: what the tool offers in comments, and a profile guessed from its names."""

import json
import re
from collections.abc import Iterable, Sequence

from e10agent.config.secs import SecsLink
from e10agent.sources.secs.gem.survey import Survey, Variable
from e10agent.text import printable

_WIDEST_CELL = 60
# For each purpose, the names that standards and makers give its variable, the likeliest first.
_USUAL_NAMES = {
    "time": ("clock", "clock.+", "(system|equipment|current)(date)?time"),
    "state": (
        "aramsstate",
        "e10state",
        "eptstate",
        "(current)?process(ing)?state",
        "(equipment|eqp?|tool)stat(e|us)",
    ),
    "reason": ("downtimealarmtext", "blockedreasontext"),
    "cycle_count": ("cyclectr", "(total)?(cycle|wafer)count(er)?"),
    "alarms_set": ("alarms?set",),
    "task": ("tasktype",),
    "blocked": ("blockedreason",),
}


def draft_config(survey: Survey, settings: SecsLink) -> str:
    lines = [f"# {printable(survey.model) or 'A tool'} at {printable(settings.host)}:{settings.port}"]
    lines += _table("Status variables", ("SVID", "name", "units", "value"), survey.status_variables)
    lines += _table("Data variables", ("VID", "name", "units"), [v[:3] for v in survey.data_variables])
    lines += _table("Events", ("CEID", "name", "variables"), survey.events)
    alarms = [(a.alid, str(a.category), "set" * a.is_set, a.text) for a in survey.alarms]
    lines += _table("Alarms", ("ALID", "category", "now", "text"), alarms)
    if survey.gaps:
        lines += ["#", "# The tool did not tell these; see its GEM manual."]
        lines += [f"#   {printable(gap)}" for gap in survey.gaps]
    link = f"host: {_quoted(settings.host)}, port: {settings.port}, device_id: {settings.device_id}"
    lines += ["", "# A draft, guessed from the names above. Check each line before you rely on it."]
    lines += ["tools:", "  TOOL01:", f"    secs: {{{link}, profile: draft}}", "profiles:", "  draft:"]
    return "\n".join(lines + [f"    {line}" for line in _profile(survey)]) + "\n"


def _profile(survey: Survey) -> list[str]:
    found = {purpose: _find(survey, names) for purpose, names in _USUAL_NAMES.items()}
    lines = []
    if types := survey.id_types:
        usual = types.get("vid") or types["ceid"]
        others = f"{{vid: {usual}, ceid: {types.get('ceid')}}}"
        lines.append(f"id_type: {usual if types.get('ceid', usual) == usual else others}")
    lines.append("fields:")
    state = found["state"]
    is_e116 = bool(state and _plain(state.name) == "eptstate" and found["task"] and found["blocked"])
    for name in ("time", "state", "reason", "cycle_count"):
        purposes = ("state", "task", "blocked") if name == "state" and is_e116 else (name,)
        if variables := [variable for purpose in purposes if (variable := found[purpose])]:
            vids, names = "+".join(v.vid for v in variables), ", ".join(v.name for v in variables)
            lines.append(f"  {name}: {_quoted(vids)}  # {printable(names)}")
        elif name in ("time", "state"):
            lines.append(f"  # {name}: its variable's ID")
    if is_e116:
        lines.append("# states: copy them from the ready profile e116")
    elif not state or _plain(state.name) not in ("aramsstate", "e10state"):
        lines.append("# states: {1: standby, 2: productive}  # each value of the state variable")
    lines.append("events:")
    stem = _plain(state.name).removeprefix("current").removesuffix("state") if state else "process"
    chosen = [
        event
        for event in survey.events
        if re.search(f"{re.escape(stem)}(ing)?(state)?(change|transition)", _plain(event.name))
        or (state and state.vid in event.vids.split())
    ]
    lines += [f"  {_quoted(event.ceid)}: {{}}  # {printable(event.name)}" for event in chosen] or [
        "  # 100: {}  # the CEID of each event at which the state changes"
    ]
    if survey.alarms:
        lines += ["# alarms:  # only those that stop the tool", f"#   {_quoted(survey.alarms[0].alid)}: {{}}"]
        if alarms_set := found["alarms_set"]:
            lines.append(f"# alarms_set: {_quoted(alarms_set.vid)}")
    return lines


def _find(survey: Survey, names: Iterable[str]) -> Variable | None:
    variables = survey.status_variables + survey.data_variables
    return next((v for name in names for v in variables if re.fullmatch(name, _plain(v.name))), None)


def _plain(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"[0-9][0-9.+]*", text) else json.dumps(text)


def _table(title: str, heads: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    if not rows:
        return []
    cells = [heads, *([printable(cell[:_WIDEST_CELL]) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["#", f"# {title}", *(f"#   {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in cells)]
