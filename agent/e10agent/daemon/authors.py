"""Decides who may write over HTTP, and whose name is recorded with the change."""

import hmac

import structlog
from aiohttp import web

from e10agent.config.model import Config
from e10agent.errors import UserError
from e10agent.outputs.web.requests import LOGIN, Refusal

log = structlog.get_logger()

# For a client whose `Authorization` header already holds a login.
TOKEN_HEADER = "X-E10-Write-Token"


def writer_of(request: web.Request, config: Config) -> str | None:
    """Return the person's name, or None for a write token with no login. Refuse all who may not write."""
    token, login = _write_token(config), LOGIN.get()
    scheme, _, bearer = request.headers.get("Authorization", "").strip().partition(" ")
    given = request.headers.get(TOKEN_HEADER, bearer if scheme.lower() == "bearer" else "").strip()
    if hmac.compare_digest(*(text.encode(errors="surrogateescape") for text in (given, token))):
        return login
    # These are 403, because a browser that gets 401 forgets its login.
    if TOKEN_HEADER in request.headers:
        raise Refusal(403, "that is not the write token")
    if login is None:
        raise Refusal(401, "send `Authorization: Bearer` with the config's `web.write_token`")
    if not config.web.is_writer(login):
        raise Refusal(
            403, f"{login} is not among `web.writers`; send `web.write_token` in the header {TOKEN_HEADER}"
        )
    _refuse_other_sites(request)
    return login


def _write_token(config: Config) -> str:
    if config.web.write_token is None:
        raise Refusal(403, "writing over HTTP is off; set `web.write_token` in the config")
    try:
        return config.web.write_token.reveal()
    except UserError as error:
        log.error("`web.write_token` can't be read", why=str(error))
        raise Refusal(503, "`web.write_token` can't be read; the agent's log says why") from None


def _refuse_other_sites(request: web.Request) -> None:
    """A browser adds the login to a request by itself, even if another site's page made the request."""
    if request.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin":
        raise Refusal(403, "a page of another site may not write")
    # Over plain HTTP, browsers leave that header out. But another site can only send JSON after the
    # server has allowed it (CORS), and the agent never does.
    if request.content_type != "application/json":
        raise Refusal(403, "to write with a login alone, send `Content-Type: application/json`")
