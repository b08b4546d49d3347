"""The ready profiles, which any config can name without defining them."""

from functools import cache
from pathlib import Path

from pydantic import Field

from e10agent.config.base import Section
from e10agent.config.profile import Profile
from e10agent.config.reader import Document, read_yaml
from e10agent.shipped import shipped


class ProfileFile(Section):
    profiles: dict[str, Profile] = Field(default_factory=dict)


@cache
def ready_files() -> dict[str, Path]:
    """Return each ready profile's name, with the file that defines it."""
    paths = sorted(shipped("config/profiles").glob("*.yaml"))
    return {name: path for path in paths for name in Document(path).data["profiles"]}


@cache
def ready_profile(name: str) -> Profile:
    return read_yaml(ready_files()[name], ProfileFile).profiles[name]
