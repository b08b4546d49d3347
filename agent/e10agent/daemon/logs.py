"""Writes the agent's log, and the warnings of its libraries, to standard error."""

import logging
import sys

import structlog
from structlog.processors import JSONRenderer, TimeStamper, add_log_level, format_exc_info
from structlog.stdlib import ProcessorFormatter, filter_by_level
from structlog.typing import EventDict, Processor, WrappedLogger

from e10agent.config.quoting import without_quotes
from e10agent.config.service import Log
from e10agent.system.process import TERMINAL_HAS_COLOURS


def configure_logs(settings: Log) -> None:
    """Set the level and the format. A later call also applies to the loggers that already exist.

    That works because both are settings of `logging`, to which structlog hands each entry. `logging` also
    ignores a full disk or a closed pipe, so these can't stop the journal.
    """
    own = logging.getLogger("e10agent")
    own.setLevel(settings.level.upper())
    structlog.configure(
        processors=[filter_by_level, _mask_reason, ProcessorFormatter.wrap_for_formatter],
        logger_factory=lambda *_: own,
    )
    common: list[Processor] = [ProcessorFormatter.remove_processors_meta, add_log_level, TimeStamper("iso")]
    handler = logging.StreamHandler()
    handler.setFormatter(ProcessorFormatter(processors=[*common, *_renderers(settings)]))
    logging.basicConfig(handlers=[handler], level=max(logging.WARNING, own.level), force=True)


def _renderers(settings: Log) -> list[Processor]:
    if settings.format == "json":
        return [format_exc_info, JSONRenderer()]
    # Values are quoted and escaped, so a user's text can't look like a line of the log.
    console = structlog.dev.ConsoleRenderer(
        colors=TERMINAL_HAS_COLOURS and sys.stderr.isatty(),
        repr_native_str=True,
        exception_formatter=structlog.dev.plain_traceback,
    )
    return [console]


def _mask_reason(_logger: WrappedLogger, _method: str, entry: EventDict) -> EventDict:
    """The reason for a rejection may quote a password, and more people read the log than the database."""
    if entry["event"] == "message rejected":
        entry["reason"] = without_quotes(entry["reason"])
    return entry
