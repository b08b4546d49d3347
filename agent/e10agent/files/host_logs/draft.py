"""The draft config for a host's SECS log."""

from collections.abc import Sequence
from pathlib import Path

from e10agent.errors import BadEvent, UserError
from e10agent.files.context import ReadContext
from e10agent.files.host_logs.series import Series, date_layouts
from e10agent.files.input_file import Input
from e10agent.mapping.drafts.draft import DRAFT_TOOL, PROFILE_NAME, Commented, Draft
from e10agent.mapping.drafts.gem_profile import GemDrafter
from e10agent.mapping.drafts.gem_survey import KINDS_SURVEYED, GemSurvey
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
        context.note(
            f"The log's dates can be read in more than one way, so they are not used. Add {choices} "
            "to the profile."
        )
    if not profile.timezone:
        context.note(f"Times with no UTC offset are read as {zone}. If that is wrong, set `timezone`.")
    series = Series(sources, profile.model_copy(update={"log_time_format": layout}), zone)
    survey, span, has_times = _survey(series, LogTimes(layout, zone), context)
    drafter = GemDrafter(survey, zone)
    given = {"log_time_format": layout, "encoding": profile.encoding, "timezone": profile.timezone and zone}
    period = f", from {format_time(min(span), zone)} to {format_time(max(span), zone)}" if span else ""
    path = Path(sources[-1].name).absolute()
    source = {"path": Commented(str(path) if path.is_file() else "secs.log", "Only `run` uses this path.")}
    return Draft(
        [f"{series.name} has {survey.summary()}{period}.", *drafter.listings()],
        drafter.profile(has_times=has_times) | {key: str(value) for key, value in given.items() if value},
        {"tools": {tool: {"sml_log": source | {"profile": PROFILE_NAME}}}},
        questions=drafter.questions,
    )


def _survey(series: Series, times: LogTimes, context: ReadContext) -> tuple[GemSurvey, list[int], bool]:
    """Return the survey, the log's first and last time, and whether every event and alarm has a time."""
    survey = GemSurvey(context.profile)
    reader = SmlReader(times, KINDS_SURVEYED, context.profile.encoding or "utf-8")
    span: list[int] = []
    untimed = 0
    for message in series.messages(reader, times.begin_file, context.progress):
        try:
            seen = times.read(message.stamp, span[-1] if span else 0)
            survey.take(message, seen)
        except BadEvent as error:
            survey.count_unreadable(series.place(message.line), error)
            continue
        span = [*span[:1], seen] if seen else span
        untimed += not seen and message.kind in EVENT_MESSAGES
    if not survey.events and not survey.alarms:
        why = " ".join(survey.notes()) or "Check that the host logs S6F11 and S5F1 with their bodies."
        raise UserError(f"{series.name}: no event report or alarm in this log can be read. {why}")
    for note in times.assumptions():
        context.note(f"{note.capitalize()}.")
    if untimed:
        context.note(f"The log gives no date and time for {counted(untimed, 'message')}.")
    return survey, span, not untimed
