"""`e10-agent detach`."""

from contextlib import closing
from pathlib import Path

import click

from e10agent.config.hints import nearest
from e10agent.config.model import load_config
from e10agent.errors import UserError
from e10agent.journal.locks import write_transaction
from e10agent.journal.schema import connect, explained
from e10agent.journal.source_records import read_sources
from e10agent.options import config_option
from e10agent.system import loop
from e10agent.text import printable


@click.command()
@click.argument("tool")
@config_option(required=True)
@click.option("--dry-run", is_flag=True, help="List the agent's reports, without connecting to the tool.")
def command(tool: str, config_path: Path, dry_run: bool) -> None:
    """Delete the agent's own reports from the GEM tool TOOL, and with them their links to events.

    \b
    Examples:
      e10-agent detach CVD07 --config e10.yaml --dry-run
      e10-agent detach CVD07 --config e10.yaml

    Stop the daemon first, or retire the tool and reload. This deletes only the reports that the database
    records as the agent's. Other hosts' reports and links stay. Events and alarms also stay enabled, because
    another host may depend on them.
    """

    from e10agent.mapping.gem.memory import Memory
    from e10agent.protocols.secs.errors import LinkLost, Unanswered
    from e10agent.sources.secs_link.detach import delete_reports

    config = load_config(config_path)
    links = {name: listed.secs for name, listed in config.tools.items() if listed.secs}
    if tool not in links:
        hint = f"; {nearest(tool, links)}" if links else ""
        raise UserError(f"{config_path} has no tool {tool!r} with a `secs` link{hint}")
    settings, profile = links[tool], config.profile(links[tool].profile)
    record = read_sources(config.database).get(tool) if config.database.exists() else None
    if record is None:
        raise UserError(
            f"{config.database} has no record of {tool}, so no report is known to be the agent's own. "
            "Run this with the config and the database that the daemon used"
        )
    memory = Memory.of_a_link(record.cursor)
    rptids = list(memory.reports)
    if not rptids or dry_run:
        click.echo(printable(f"The agent's reports on {tool}: {', '.join(rptids) or 'none'}"))
        return

    def save() -> None:
        """Store the record at once, because another host may take the ID of a deleted report."""
        with (
            explained(config.database),
            closing(connect(config.database)) as database,
            write_transaction(database),
        ):
            database.execute("UPDATE sources SET cursor = ? WHERE name = ?", (memory.dump(), tool))

    try:
        codes = loop.run(delete_reports(settings, profile, memory.reports, save))
    except (LinkLost, Unanswered) as error:
        hint = ". If the daemon is still following it, stop the daemon first" * isinstance(error, LinkLost)
        raise UserError(f"{tool}: {error}{hint}") from None
    for rptid in rptids:
        if rptid not in codes:
            click.echo(printable(f"Left report {rptid} on {tool}, since another host has redefined it"))
        elif codes[rptid] == 0:
            click.echo(printable(f"Deleted report {rptid} and its links from {tool}"))
    if refused := [f"{rptid} (DRACK {code})" for rptid, code in codes.items() if code != 0]:
        raise UserError(f"{tool} refused to delete report {', '.join(refused)}; it may be gone already")
