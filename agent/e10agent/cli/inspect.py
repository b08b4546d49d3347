"""`e10-agent inspect`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from e10agent.cli.file_input import file_options, profile_from, progress_bar
from e10agent.config.model import load_config
from e10agent.errors import UserError
from e10agent.options import config_option
from e10agent.text import text_of


@click.command()
@file_options
@config_option(required=False)
@click.option("--tool", metavar="NAME", help="The name of the tool, if the file does not give one.")
def command(config_path: Path | None, tool: str | None, **options: Any) -> None:
    """Show what each FILE contains, and print a config with a profile named `draft` that reads it.

    \b
    Examples:
      e10-agent inspect mes.csv > draft.yaml
      e10-agent inspect secs.log --tool ETCH01 > draft.yaml

    Save the output, for example as draft.yaml, and check its comments. Then use it with `report` or
    `import`: add --config draft.yaml --profile draft.
    """
    # Imported here, so that `--help` does not load the readers.
    from e10agent.files.captures.draft import draft_capture
    from e10agent.files.context import ReadContext
    from e10agent.files.drafting import draft_tables, likeliest_form
    from e10agent.files.formats.forms import Form
    from e10agent.files.formats.mtconnect import draft_adapter_lines
    from e10agent.files.host_logs.draft import draft_log
    from e10agent.files.input_file import opened
    from e10agent.mapping.drafts.printer import draft_yaml

    drafters = {
        Form.TABLE: draft_tables,
        Form.ADAPTER_LINES: draft_adapter_lines,
        Form.HOST_LOG: draft_log,
        Form.CAPTURE: draft_capture,
    }

    if not options["files"]:
        raise click.UsageError("Give a FILE, or `-` for standard input.")
    config, notes = load_config(config_path), list[str]()
    with ExitStack() as stack:
        progress, named = stack.enter_context(progress_bar()), text_of(tool, "--tool") or None
        context = ReadContext(config, profile_from(config, options), named, notes.append, progress)
        sources = [
            one for file in options["files"] for one in stack.enter_context(opened(file, notes.append))
        ]
        forms = {likeliest_form(source, context): source.name for source in sources}
        kinds = ", and ".join(f"{name} is {form.value}" for form, name in forms.items())
        if len(forms) > 1:
            raise UserError(f"{kinds}. A profile reads only one kind of file, so inspect them separately")
        (form,) = forms
        if form not in drafters:
            raise UserError(f"{kinds}, which needs no profile. Give it directly to `report` or `import`")
        draft = drafters[form](sources, context)
    if context.profile.encoding:
        draft.profile.setdefault("encoding", context.profile.encoding)
    draft.questions += dict.fromkeys(notes)
    click.echo(draft_yaml(draft).encode(), nl=False)
