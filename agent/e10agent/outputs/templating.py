"""Jinja, set up so that users' text stays text."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from e10agent.text import printable


def new_environment(package: str) -> Environment:
    return Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
