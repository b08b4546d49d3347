"""Writes a survey as a config: what the tool offers in comments, and a profile guessed from its names."""

import re

from e10agent.config.secs import SecsLink
from e10agent.mapping.drafts.draft import (
    DRAFT_TOOL,
    PROFILE_NAME,
    Commented,
    Draft,
    as_written,
    draft_yaml,
    quoted,
)
from e10agent.mapping.drafts.state_words import suggest_state
from e10agent.mapping.drafts.variables import USUAL_NAMES, plain, table
from e10agent.sources.secs_link.survey import Survey, Variable
from e10agent.text import printable


def draft_config(survey: Survey, settings: SecsLink) -> str:
    comments = [f"{survey.model or 'A tool'} at {settings.host}:{settings.port}"]
    comments += table("Status variables", ("SVID", "name", "units", "value"), survey.status_variables)
    comments += table("Data variables", ("VID", "name", "units"), [v[:3] for v in survey.data_variables])
    comments += table("Events", ("CEID", "name", "variables"), survey.events)
    alarms = [(a.alid, str(a.category), "set" * a.is_set, a.text) for a in survey.alarms]
    comments += table("Alarms", ("ALID", "category", "now", "text"), alarms)
    if survey.gaps:
        comments += ["", "The tool did not tell these; see its GEM manual."]
        comments += [f"  {gap}" for gap in survey.gaps]
    comments += ["", "A draft, guessed from the names above. Check each line before you rely on it."]
    link = settings.model_dump(include={"host", "port", "device_id"}) | {"profile": PROFILE_NAME}
    profile, missing = _profile(survey)
    text = draft_yaml(Draft(comments, profile, {"tools": {DRAFT_TOOL: {"secs": link}}}))
    return text + "".join(f"    {printable(line)}\n" for line in missing)


def _profile(survey: Survey) -> tuple[dict[str, object], list[str]]:
    """Also the lines that are left for the user to fill in."""
    found = {purpose: _find(survey, purpose) for purpose in USUAL_NAMES}
    profile: dict[str, object] = {}
    if types := survey.id_types:
        usual = types.get("vid") or types["ceid"]
        profile["id_type"] = (
            usual if types.get("ceid", usual) == usual else {"vid": usual, "ceid": types["ceid"]}
        )
    state, fields = found["state"], {}
    is_e116 = bool(state and plain(state.name) == "eptstate" and found["task"] and found["blocked"])
    for name in ("time", "state", "reason", "cycle_count"):
        purposes = ("state", "task", "blocked") if name == "state" and is_e116 else (name,)
        if variables := [variable for purpose in purposes if (variable := found[purpose])]:
            vids, names = "+".join(v.vid for v in variables), ", ".join(v.name for v in variables)
            fields[name] = Commented(as_written(vids), names)
    unknown = " and ".join(f"`{name}`" for name in ("time", "state") if name not in fields)
    profile["fields"], missing = Commented(fields, unknown and f"add the variable's ID for {unknown}"), []
    if is_e116:
        missing.append("# states: copy them from the ready profile e116")
    elif state and (meaning := suggest_state(state.value)):
        profile["states"] = Commented({state.value: meaning}, "add the state variable's other values")
    elif not state or plain(state.name) not in ("aramsstate", "e10state"):
        missing.append("# states: {1: standby, 2: productive}  # each value of the state variable")
    stem = plain(state.name).removeprefix("current").removesuffix("state") if state else "process"
    events = {
        as_written(event.ceid): Commented({}, event.name)
        for event in survey.events
        if re.search(f"{re.escape(stem)}(ing)?(state)?(change|transition)", plain(event.name))
        or (state and state.vid in event.vids.split())
    }
    if events:
        profile["events"] = events
    else:
        missing += ["events:", "  # 100: {}  # the CEID of each event at which the state changes"]
    if survey.alarms:
        alid = quoted(survey.alarms[0].alid)
        missing += ["# alarms:  # only those that stop the tool", f"#   {alid}: {{}}"]
        if alarms_set := found["alarms_set"]:
            missing.append(f"# alarms_set: {quoted(alarms_set.vid)}")
    return profile, missing


def _find(survey: Survey, purpose: str) -> Variable | None:
    variables = survey.status_variables + survey.data_variables
    return next(
        (v for name in USUAL_NAMES[purpose] for v in variables if re.fullmatch(name, plain(v.name))), None
    )
