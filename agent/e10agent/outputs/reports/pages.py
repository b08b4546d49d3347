"""The HTML report, and the template environment that it shares with the status pages."""

from functools import cache

from jinja2 import Environment

from e10agent.e10.events import entity_name
from e10agent.e10.states import Cause, State
from e10agent.journal.corrections import by_number, names_of
from e10agent.outputs.document.html import page_file
from e10agent.outputs.reports import alarms, content, drawings, figures, findings, tables, trends, verdicts
from e10agent.outputs.reports.content import Report, key_of, name_of
from e10agent.outputs.templating import new_environment


@cache
def templates() -> Environment:
    environment = new_environment()
    environment.filters |= {"name_of": name_of, "key_of": key_of}
    environment.globals |= {
        "drawings": drawings,
        "figures": figures,
        "alarm_words": alarms,
        "findings": findings,
        "tables": tables,
        "trends": trends,
        "verdicts": verdicts,
        "NO_REASON": content.NO_REASON,
        "State": State,
        "Cause": Cause,
        "entity_name": entity_name,
        "by_number": by_number,
        "names_of": names_of,
    }
    return environment


def as_page(report: Report) -> str:
    anchors = {key: f"#entity-{number}" for number, key in enumerate(report.details)}
    if report.subject:
        del anchors[key_of(report.subject)]
    template = templates().get_template("report.html")
    # The file may be mailed outside the company, so it does not name the authors of corrections.
    return page_file(template, report=report, zone=report.zone, link=anchors.get, shows_authors=False)
