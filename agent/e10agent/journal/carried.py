"""The old name of `exported_corrections`, until `cli/report.py` uses the new one."""

from e10agent.journal.exported_corrections import CorrectionCollector

Carried = CorrectionCollector
