"""Moved to `series`."""

from e10agent.files.host_logs.series import date_layouts

__all__ = ["date_layouts"]
