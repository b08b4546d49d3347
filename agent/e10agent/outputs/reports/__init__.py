"""A report, and the formats that it is written in."""

import json
from operator import call

from e10agent.outputs.reports.content import Report
from e10agent.outputs.reports.pages import as_page
from e10agent.outputs.reports.spreadsheet import as_csv, failures_csv
from e10agent.outputs.reports.terminal import as_text

# Larger JSON is not indented: nobody reads it by eye, and indenting takes several times the time and memory.
_MOST_INDENTED = 5000


def render(report: Report, output_format: str) -> str:
    if output_format == "json":
        rows = len(report.entities) * len(report.data.get("periods", ())) + len(report.log.failures)
        data = report.data | {
            # `json.dumps` calls each method when it gets there, so a long log is never in memory as dicts.
            "failure_log": [one.as_json for one in report.log.failures],
            "failure_log_omitted": report.log.omitted,
            "corrections": [one.as_json() for one in report.log.corrections],
        }
        indent = 2 if rows <= _MOST_INDENTED else None
        return json.dumps(data, indent=indent, allow_nan=False, default=call) + "\n"
    if output_format == "failures-csv":
        return failures_csv(report.log)
    return {"table": as_text, "csv": as_csv, "html": as_page}[output_format](report)
