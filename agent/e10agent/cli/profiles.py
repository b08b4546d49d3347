"""`e10-agent profiles`."""

import re
from pathlib import Path

import click

from e10agent.config.hints import nearest
from e10agent.config.ready import ready_files
from e10agent.errors import UserError


@click.command()
@click.argument("name", required=False, shell_complete=lambda _c, _p, start: _starting_with(start))
def command(name: str | None) -> None:
    """List the ready profiles, or print the file of the one called NAME.

    \b
    Examples:
      e10-agent profiles
      e10-agent profiles e58 > e58.yaml

    You can use a ready profile by its name, in a config or with --profile. To adapt one, save it to a file
    and list that file under `include`. Your copy then replaces the ready one.
    """
    files = ready_files()
    if name is None:
        width = max(map(len, files))
        for one, path in files.items():
            click.echo(f"{one:{width}}  {_first_sentence(path)}")
    elif name in files:
        click.echo(files[name].read_bytes(), nl=False)
    else:
        raise UserError(f"there is no ready profile {name!r}; {nearest(name, files)}")


def _starting_with(start: str) -> list[str]:
    return [name for name in ready_files() if name.startswith(start)]


def _first_sentence(path: Path) -> str:
    heading = path.read_text(encoding="utf-8").partition("\nprofiles:")[0]
    return re.split(r"[.:](?:\s|$)", " ".join(heading.replace("#", " ").split()))[0]
