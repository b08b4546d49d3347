"""A command group that imports a command only to run it, so that `--help` and `check` stay quick."""

from importlib import import_module
from typing import Any

import click
from click.shell_completion import CompletionItem

from e10agent.config.hints import nearest


class LazyGroup(click.Group):
    """`modules` maps a command's name to its module within `e10agent` and its summary."""

    def __init__(self, *args: Any, modules: dict[str, tuple[str, str]], **options: Any) -> None:
        super().__init__(*args, **options)
        self._modules = modules

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self._modules)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self._modules:
            # The shell is completing a line, and an error would be printed into it.
            if ctx.resilient_parsing:
                return None
            ctx.fail(f"There is no command {cmd_name!r}; {nearest(cmd_name, self._modules)}")
        command: click.Command = import_module(f"e10agent.{self._modules[cmd_name][0]}").command
        return command

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        names = (name for name in self._modules if name.startswith(incomplete))
        commands = [CompletionItem(name, help=self._modules[name][1]) for name in names]
        return commands + click.Command.shell_complete(self, ctx, incomplete)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in self._modules.items()])
