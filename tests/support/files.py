"""Read made-up files in the test's own process."""

import json
from datetime import UTC

import openpyxl
import pytest
from click.testing import CliRunner

from e10agent.cli.main import command
from e10agent.config.model import load_config
from e10agent.errors import UserError
from e10agent.files.context import ReadContext
from e10agent.files.reader import read_files
from e10agent.times import parse_time


def at(text):
    return parse_time(text, UTC)


def run(*arguments, stdin=None):
    """A command's result. A user's mistake comes out as the UserError that it is."""
    result = CliRunner().invoke(command, list(map(str, arguments)), input=stdin, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def report(*arguments, stdin=None):
    """The entities of a JSON report, by tool."""
    document = json.loads(run("report", *arguments, "--format", "json", stdin=stdin).stdout)
    return {"/".join(filter(None, (row["tool"], row["module"]))): row for row in document["entities"]}


class Folder:
    """`profile` is the YAML of one profile's keys, without its braces."""

    def __init__(self, path):
        self.path = path
        self.notes = ""

    def write(self, content, name="log.csv"):
        path = self.path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def workbook(self, sheets, change=lambda book: None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        change(book)
        book.save(self.path / "log.xlsx")
        return self.path / "log.xlsx"

    def config(self, profile=""):
        return self.write(f"profiles:\n  p: {{{profile}}}\n", "e10.yaml")

    def events(self, content, profile="", tool=None, skip=False):
        path = self.write(content) if isinstance(content, str | bytes) else content
        config, notes = load_config(self.config(profile)), []
        reading = ReadContext(config, config.profile("p"), tool, notes.append, lambda name, share: None)
        events = list(read_files([str(path)], reading, skip_bad_rows=skip))
        self.notes = "\n".join(notes)
        return [event._replace(origin="") for event in events]

    def times(self, *cells, profile=""):
        rows = "".join(f"A\t{cell}\tPRD\n" for cell in cells)
        return [event.time for event in self.events(f"tool\ttime\tstate\n{rows}", profile)]

    def refusal(self, content, profile="", **options):
        with pytest.raises(UserError) as caught:
            self.events(content, profile, **options)
        return str(caught.value)

    def figures(self, content, profile="", *arguments):
        return report(self.write(content), "--config", self.config(profile), "--profile", "p", *arguments)


def read(*arguments):
    """Each tool's failures and minutes down, and the notes."""
    found = json.loads(run("report", *arguments, "--format", "json").stdout)
    figures = {
        one["tool"]: (one["failures"], one["state_seconds"]["unscheduled_downtime"] / 60)
        for one in found["entities"]
    }
    return figures, "\n".join(found["notes"])


def drafted(folder, path):
    draft = folder.write(run("inspect", path).stdout, "draft.yaml")
    return read(path, "--config", draft, "--profile", "draft")
