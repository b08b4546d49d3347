"""The old name of `local_time`, which tests/history/test_periods.py still imports."""

from e10agent.outputs.document.formats import local_time as moment

__all__ = ["moment"]
