"""The flags that choose tools. Reports and corrections share them."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from e10agent.config.choice import Choice
from e10agent.text import text_of

Command = Callable[..., Any]


def choice_options(tool_help: str = "A tool, or a pattern such as 'ETCH*'.") -> Callable[[Command], Command]:
    """Add `--tool`, `--group` and `--label`. The command gets their values in its argument `choice`."""
    flags = (
        ("--tool", "tools", "NAME", tool_help),
        ("--group", "groups", "NAME", "The tools of this group in the config."),
        ("--label", "labels", "KEY=VALUE", "The tools with this label in the config."),
    )

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_choice(*arguments: Any, **options: Any) -> Any:
            texts = (tuple(text_of(text, flag) for text in options.pop(name)) for flag, name, *_ in flags)
            choice = Choice(*texts)
            return command(*arguments, choice=choice, **options)

        for flag, name, metavar, text in reversed(flags):
            option = click.option(flag, name, metavar=metavar, multiple=True, help=f"{text} Can be repeated.")
            option(with_choice)
        return with_choice

    return decorate
