"""Logs go to standard error through structlog, those of libraries too."""

import logging
import sys
from contextlib import suppress

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from e10agent.config.quoting import without_quotes
from e10agent.config.service import Log
from e10agent.system.process import TERMINAL_HAS_COLOURS

_LEVELS = logging.getLevelNamesMapping()


class _Output:
    """Level and format live here, since a logger that is already bound keeps its processors."""

    def __init__(self) -> None:
        self.use(Log())

    def use(self, settings: Log) -> None:
        self.level = _LEVELS[settings.level.upper()]
        self._json = settings.format == "json"
        # Values are shown quoted and escaped, so users' text can't forge a line.
        self._renderer: Processor = (
            structlog.processors.JSONRenderer()
            if self._json
            else structlog.dev.ConsoleRenderer(
                colors=TERMINAL_HAS_COLOURS and sys.stderr.isatty(),
                repr_native_str=True,
                exception_formatter=structlog.dev.plain_traceback,
            )
        )

    def render(self, logger: WrappedLogger, method: str, entry: EventDict) -> str:
        if self._json:
            entry = structlog.processors.format_exc_info(logger, method, entry)
        return str(self._renderer(logger, method, entry))

    def sift(self, _logger: WrappedLogger, _method: str, entry: EventDict) -> EventDict:
        if _LEVELS[entry["level"].upper()] < self.level:
            raise structlog.DropEvent
        return entry

    def write(self, line: str) -> None:
        # A full disk or a closed pipe under the log must not stop the journal.
        with suppress(OSError):
            sys.stderr.write(line + "\n")
            sys.stderr.flush()

    debug = info = warning = error = critical = write


_output = _Output()


def _hide_payload(_logger: WrappedLogger, _method: str, entry: EventDict) -> EventDict:
    """The reason for a rejection may quote a password, and more people read the log than the database."""
    if entry["event"] == "message rejected":
        entry["reason"] = without_quotes(entry["reason"])
    return entry


def configure_logs(settings: Log) -> None:
    """May be called again, and then holds for every logger."""
    _output.use(settings)
    level, stamp = structlog.processors.add_log_level, structlog.processors.TimeStamper(fmt="iso")
    structlog.configure(
        processors=[level, _output.sift, _hide_payload, stamp, _output.render],
        logger_factory=lambda *_: _output,
    )
    handler = logging.StreamHandler()
    bare = structlog.stdlib.ProcessorFormatter.remove_processors_meta
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            processors=[bare, _output.render], foreign_pre_chain=[level, stamp]
        )
    )
    logging.basicConfig(handlers=[handler], level=max(logging.WARNING, _output.level), force=True)
