"""The templates that the HTML report and the status page share."""

from functools import cache

from jinja2 import Environment
from markupsafe import Markup

from e10agent import __version__
from e10agent.e10.events import entity_name
from e10agent.e10.states import Cause, State
from e10agent.journal.corrections import by_number, names_of
from e10agent.outputs.document import formats
from e10agent.outputs.document.charts import svg
from e10agent.outputs.reports import alarms, drawings, figures, findings, tables, trends
from e10agent.outputs.reports.content import NO_REASON, Report, key_of, name_of
from e10agent.outputs.templating import new_environment
from e10agent.text import counted
from e10agent.times import SECOND


@cache
def templates() -> Environment:
    environment = new_environment("e10agent.outputs")
    wording = (
        formats.hours,
        formats.percent,
        formats.number,
        formats.local_time,
        formats.rough_duration,
        formats.in_words,
        formats.hours_and_minutes,
        formats.without_fractions,
    )
    helpers = (*wording, formats.confidence_level, name_of, formats.shortened, key_of, counted)
    environment.filters |= {helper.__name__: helper for helper in helpers}
    environment.filters["svg"] = lambda chart: Markup(svg(chart))
    environment.globals |= {
        "drawings": drawings,
        "figures": figures,
        "alarm_words": alarms,
        "findings": findings,
        "tables": tables,
        "trends": trends,
        "formats": formats,
        "NO_REASON": NO_REASON,
        "State": State,
        "Cause": Cause,
        "SECOND": SECOND,
        "entity_name": entity_name,
        "by_number": by_number,
        "names_of": names_of,
        "version": __version__,
    }
    return environment


def as_page(report: Report) -> str:
    """One file, with no script, that fetches nothing."""
    anchors = {key: f"#entity-{number}" for number, key in enumerate(report.details)}
    if report.subject:
        del anchors[key_of(report.subject)]
    # The file is mailed, also out of the company, so it names no people.
    context = {"report": report, "zone": report.zone, "link": anchors.get, "shows_authors": False}
    page = templates().get_template("report.html").render(context)
    # A shell's redirection may write any encoding; character references survive them all.
    return page.encode("ascii", "xmlcharrefreplace").decode()
