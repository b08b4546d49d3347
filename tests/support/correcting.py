"""A database that a test imports into and corrects through the commands, in the test's own process."""

import json
import re

import yaml

from e10agent.e10.events import UNCOUNTED
from e10agent.journal.reading import Tail
from e10agent.journal.schema import connect, reading
from support.files import report, run
from support.journal import append_events

DAY = "2026-01-05"


def sheet(*rows, head="tool,time,state,cycles"):
    """Return a CSV text. A time such as `@08:00` is on the day DAY."""
    return "\n".join((head, *rows)).replace("@", f"{DAY}T") + "\n"


def stored_events(database):
    """Return the corrected events, without those derived from the periods of files and from voided ranges."""
    with reading(database) as connection:
        return [event for event in Tail(connection).new_records() if event.kind not in UNCOUNTED]


class Site:
    def __init__(self, folder, live=(), **config):
        self.folder, self.config, self.database = folder, folder / "e10.yaml", folder / "e10.db"
        folder.mkdir(exist_ok=True)
        self.configure(**config)
        connect(self.database, create=True).close()
        if live:
            append_events(self.database, list(live))

    def configure(self, **config):
        self.config.write_text(yaml.safe_dump(config))

    def run(self, *arguments, stdin=None):
        arguments = [str(argument).replace("@", f"{DAY}T") for argument in arguments]
        return run(*arguments, "--config", self.config, stdin=stdin)

    def load(self, text, *flags):
        return self.run("import", "-", *flags, stdin=text).stdout

    def correct(self, action, *flags, tool="T"):
        """Make a correction, and return its number."""
        said = self.run("correct", action, "--tool", tool, "--note", f"why {action}", *flags)
        return int(re.search(r"correction (\d+)", said.stderr)[1])

    def undo(self, number, command="correct"):
        return self.run(command, "undo", number, "--note", "a mistake").stdout

    def listed(self, command="correct", *flags):
        return json.loads(self.run(command, "list", "--format", "json", *flags).stdout)

    @property
    def events(self):
        return stored_events(self.database)

    @property
    def report(self):
        return report("--config", self.config)
