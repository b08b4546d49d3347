"""The old name of `following`, until its importers use the new one."""

from support.following import *  # noqa: F403
