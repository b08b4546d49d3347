"""The draft config for a GEM tool that `probe` has surveyed."""

from e10agent.config.secs import SecsLink
from e10agent.mapping.drafts.draft import DRAFT_TOOL, PROFILE_NAME, Draft
from e10agent.mapping.drafts.gem_lists import profile_from_names
from e10agent.sources.secs_link.survey import LinkSurvey


def draft_tool(survey: LinkSurvey, settings: SecsLink) -> Draft:
    link = settings.model_dump(include={"host", "port", "device_id"}) | {"profile": PROFILE_NAME}
    draft = Draft(
        [f"{survey.model or 'A tool'} at {settings.host}:{settings.port}", *survey.lists.listings()],
        config={"tools": {DRAFT_TOOL: {"secs": link}}},
        questions=["The profile is a guess from the names above. Check each line before you rely on it."],
    )
    if survey.unanswered:
        advice = "The tool did not answer these requests. Look up the answers in its GEM manual."
        draft.questions.append("\n".join([advice, *survey.unanswered]))
    if types := survey.id_types:
        draft.profile["id_type"] = types if len(set(types.values())) > 1 else next(iter(types.values()))
    draft.profile |= profile_from_names(survey.lists, draft.questions)
    return draft
