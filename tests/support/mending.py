"""The old name of `correcting`, until its importers use the new one."""

from support.correcting import *  # noqa: F403
