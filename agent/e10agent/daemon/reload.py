"""Switches the running daemon to a new config. Either all of the new config applies, or none of it."""

import time
from collections.abc import Callable

import structlog

from e10agent.config.model import Config
from e10agent.config.warnings import warnings_of
from e10agent.daemon.access import Access, Gate
from e10agent.daemon.agent import Agent
from e10agent.daemon.logs import configure_logs
from e10agent.errors import UserError

log = structlog.get_logger()


class Reloader:
    def __init__(self, load: Callable[[], Config], agent: Agent, gate: Gate) -> None:
        self.succeeded = True
        self.succeeded_at = time.time()
        self._load = load
        self._agent = agent
        self._gate = gate

    async def reload(self) -> str | None:
        """Return None after a reload, or the reason why the old config stays."""
        try:
            config = self._load()
            _refuse_what_needs_a_restart(self._agent.config, config)
            access = Access(config.web)
            await self._agent.reconfigure(config)
        except UserError as error:
            self.succeeded = False
            log.error("config not reloaded; the old one stays", why=str(error))
            return str(error)
        except Exception as error:
            self.succeeded = False
            log.exception("config not reloaded")
            return repr(error)
        self._gate.access = access
        configure_logs(config.log)
        for warning in warnings_of(config):
            log.warning(warning)
        self.succeeded, self.succeeded_at = True, time.time()
        log.info("config reloaded")
        return None


def _refuse_what_needs_a_restart(old: Config, new: Config) -> None:
    changes = {
        "`listen`": old.listen != new.listen,
        "`database`": old.database.resolve() != new.database.resolve(),
        "whether there is `web.tls`": bool(old.web.tls) != bool(new.web.tls),
    }
    if changed := [what for what, differs in changes.items() if differs]:
        raise UserError(f"the daemon needs a restart to change {' and '.join(changed)}")
