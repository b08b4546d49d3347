"""The `e10-agent` command."""

import os
import sys

import click

from e10agent import __version__
from e10agent.cli.lazy import LazyGroup
from e10agent.errors import UserError
from e10agent.system.process import prepare_streams
from e10agent.text import printable

COMMANDS = {
    "init": ("cli.init", "Write a config, and files for Prometheus, Grafana and systemd."),
    "run": ("cli.run", "Run the daemon."),
    "reload": ("cli.reload", "Make the daemon read its config again."),
    "stop": ("cli.stop", "Stop the daemon."),
    "demo": ("cli.demo", "Run the daemon on a simulated fab."),
    "check": ("cli.check", "Check a config for mistakes."),
    "profiles": ("cli.profiles", "List the ready profiles, or print one."),
    "report": ("cli.report", "Report E10 figures from files, or from the database."),
    "inspect": ("cli.inspect", "Show what is in files, and draft a profile for them."),
    "import": ("cli.import_files", "Add history from files to the database."),
    "imports": ("cli.imports", "List the imports, or undo one."),
    "export": ("cli.export", "Write the stored events in a form that import can read."),
    "backfill": ("cli.backfill", "Write the metrics of a past period, for Prometheus and Grafana."),
    "correct": ("cli.correct", "Correct the history: post, amend, void, remap, rename, undo."),
    "rejected": ("cli.rejected", "List the messages that could not be read."),
    "probe": ("cli.probe", "List what a GEM tool or an MQTT broker offers, and draft a profile."),
    "detach": ("cli.detach", "Remove the agent's reports and links from a GEM tool."),
    "plan": ("cli.plan", "Plan a test's length, reliability growth, PMs or yield."),
    "backup": ("cli.backup", "Copy the database, also while the daemon runs."),
    "restore": ("cli.restore", "Replace the database with a backup, and keep the old file."),
    "schema": ("cli.schema", "Print the config's JSON Schema, or the API's OpenAPI description."),
}


@click.group(cls=LazyGroup, modules=COMMANDS, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="e10-agent")
def command() -> None:
    """Live SEMI E10 reliability figures for fab tools.

    \b
    Examples:
      e10-agent demo                     try it on a simulated fab
      e10-agent report stops.csv         get figures from a file
      e10-agent init                     write a config for your own tools
      e10-agent run --config e10.yaml    follow those tools
    """


def main() -> None:
    # The arrays here are small, and a BLAS thread pool would only cost start-up time and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    prepare_streams()
    try:
        # On Windows, click would expand patterns and variables in every value, even in a reason. File
        # arguments are expanded by `as_expanded` instead.
        command(prog_name="e10-agent", windows_expand_args=False)
    except UserError as error:
        for line in str(error).split("\n"):
            click.echo(printable(line), err=True)
        sys.exit(1)
