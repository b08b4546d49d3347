"""`e10-agent detach`."""

from pathlib import Path

import click

from e10agent.config.hints import nearest
from e10agent.config.model import load_config
from e10agent.errors import UserError
from e10agent.journal.reading import read_sources
from e10agent.options import config_option
from e10agent.system import loop
from e10agent.text import printable


@click.command()
@click.argument("tool")
@config_option(required=True)
@click.option("--dry-run", is_flag=True, help="Name the reports, and do not call the tool.")
def command(tool: str, config_path: Path, dry_run: bool) -> None:
    """Delete the agent's own reports from the GEM tool TOOL, and with them their links to events.

    Stop the daemon first, or retire the tool and reload. Other hosts' reports and links stay, and so do the
    flags that enable events and alarms, on which another host may depend.
    """

    from e10agent.sources.secs.gem.detach import delete_reports, own_reports
    from e10agent.sources.secs.hsms.errors import LinkLost, Taken, Unanswered

    config = load_config(config_path)
    links = {name: listed.secs for name, listed in config.tools.items() if listed.secs}
    if tool not in links:
        hint = f"; {nearest(tool, links)}" if links else ""
        raise UserError(f"{config_path} has no tool {tool!r} with a `secs` link{hint}")
    settings, profile = links[tool], config.profile(links[tool].profile)
    record = read_sources(config.database).get(tool) if config.database.exists() else None
    rptids = own_reports(settings, profile, record.cursor if record else None)
    if not rptids or dry_run:
        click.echo(printable(f"The agent's reports on {tool}: {', '.join(rptids) or 'none'}"))
        return
    try:
        codes = loop.run(delete_reports(settings, profile, rptids))
    except (LinkLost, Unanswered) as error:
        hint = ". Is the daemon still following it?" if isinstance(error, Taken) else ""
        raise UserError(f"{tool}: {error}{hint}") from None
    for rptid in (rptid for rptid, code in codes.items() if code == 0):
        click.echo(printable(f"Deleted report {rptid} and its links from {tool}"))
    if refused := [f"{rptid} (DRACK {code})" for rptid, code in codes.items() if code != 0]:
        raise UserError(f"{tool} refused to delete report {', '.join(refused)}; it may be gone already")
