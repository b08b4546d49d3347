"""A draft profile for a host's log, after tables of what is in it."""

from collections.abc import Sequence
from pathlib import Path

from e10agent.errors import BadEvent, UserError
from e10agent.files.context import ReadContext
from e10agent.files.host_logs.date_layouts import date_layouts
from e10agent.files.host_logs.series import Series
from e10agent.files.input_file import Input
from e10agent.mapping.drafts.draft import DRAFT_TOOL, PROFILE_NAME, Commented, Draft
from e10agent.mapping.drafts.gem_profile import Drafter
from e10agent.mapping.drafts.gem_survey import KINDS_SURVEYED, MOST_KEPT, LogSurvey, Surveyor
from e10agent.mapping.gem.translator import EVENT_MESSAGES
from e10agent.protocols.sml.reader import SmlReader
from e10agent.protocols.sml.times import LogTimes
from e10agent.text import counted
from e10agent.times import format_time


def draft_log(sources: Sequence[Input], context: ReadContext) -> Draft:
    tool, profile = context.tool or DRAFT_TOOL, context.profile
    zone = context.config.zone_of(tool, profile)
    layouts = [profile.log_time_format] if profile.log_time_format else date_layouts(sources)
    layout = layouts[0] if len(layouts) == 1 else None
    if len(layouts) > 1:
        choices = " or ".join(f'`log_time_format: "{one}"`' for one in layouts)
        context.note(f"The log's dates can be read in more than one way, so none is used. Add {choices}.")
    series = Series(sources, profile.model_copy(update={"log_time_format": layout}), zone)
    survey, span, untimed, bad = _survey(series, LogTimes(layout, zone), context)
    drafter = Drafter(survey, zone, context.note)
    sets = sum(alarm.sets for alarm in survey.alarms.values())
    heading = (
        f"{series.name} has {counted(survey.events.total(), 'event report')} and {counted(sets, 'alarm')}"
    )
    period = f", from {format_time(min(span), zone)} to {format_time(max(span), zone)}" if span else ""
    draft = Draft([f"{heading}{period}.", *drafter.tables()], drafter.profile(has_times=not untimed))
    given = {"log_time_format": layout, "encoding": profile.encoding, "timezone": profile.timezone and zone}
    draft.profile |= {key: str(value) for key, value in given.items() if value}
    if bad:
        draft.profile["skip_bad_rows"] = Commented(True, "each report says how many")
    if drafter.guesses:
        draft.profile["unchecked"] = Commented(
            drafter.guesses, "each report repeats these until they are deleted"
        )
    if not profile.timezone:
        context.note(f"Times with no offset are taken as {zone}; `timezone` changes that.")
    path = Path(sources[-1].name).absolute()
    source = {"path": Commented(str(path) if path.is_file() else "secs.log", "only for `run`")}
    draft.config = {"tools": {tool: {"sml_log": source | {"profile": PROFILE_NAME}}}}
    return draft


def _survey(series: Series, times: LogTimes, context: ReadContext) -> tuple[LogSurvey, list[int], int, int]:
    """Also the first and last times, and how many messages have no time, and can't be read."""
    surveyor, reader = (
        Surveyor(context.profile),
        SmlReader(times, KINDS_SURVEYED, context.profile.encoding or "utf-8"),
    )
    span: list[int] = []
    untimed, bad, first_bad = 0, 0, ""
    for found in series.messages(reader, times.begin_file, context.progress):
        for message in found:
            try:
                seen = times.read(message.stamp, span[-1] if span else 0)
                surveyor.take(message, seen)
            except BadEvent as error:
                bad, first_bad = bad + 1, first_bad or f"{series.place(message.line)}: {error}"
                continue
            span = [*span[:1], seen] if seen else span
            untimed += not seen and message.kind in EVENT_MESSAGES
    survey = surveyor.survey
    if not survey.events and not survey.alarms:
        raise UserError(f"{series.name}: no event report or alarm in it can be read. {first_bad}".rstrip())
    for note in times.assumptions():
        context.note(f"{note.capitalize()}.")
    if bad:
        context.note(f"{counted(bad, 'message')} can't be read. First, {first_bad}")
    if untimed:
        context.note(f"The log gives no date and time for {counted(untimed, 'message')}.")
    if surveyor.copies.count:
        context.note(f"{counted(surveyor.copies.count, 'message')} only repeated another, and count once.")
    if survey.is_cut:
        context.note(f"Only the first {MOST_KEPT:,} events, variables and alarms were looked at.")
    return survey, span, untimed, bad
