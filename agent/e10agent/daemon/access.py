"""Decides who may use the web server. It checks credentials and host names, and provides the certificate."""

import base64
import hmac
import ssl
from ipaddress import ip_address

import structlog
from aiohttp import web
from aiohttp.typedefs import Handler

from e10agent.config.certificates import load_certificate
from e10agent.config.secrets import Secret
from e10agent.config.service import ServerTls, Web
from e10agent.daemon.hosts import is_ours, name_in
from e10agent.errors import UserError
from e10agent.outputs.web.requests import HAS_CREDENTIALS, HEADERS, LOGIN
from e10agent.text import composed

log = structlog.get_logger()

HEALTHY, READY = PROBES = ("/-/healthy", "/-/ready")
PROXY_SECRET_HEADER = "X-E10-Proxy-Secret"


class Access:
    """The `web` settings of one config. The constructor raises `UserError` if a secret can't be read."""

    def __init__(self, settings: Web) -> None:
        self._settings = settings
        self.hosts = settings.hosts
        self._tokens = list(filter(None, (settings.read_token, settings.write_token)))
        for secret in (*self._tokens, *settings.users.values()):
            secret.reveal()
        if settings.login_proxy:
            settings.login_proxy.secret.reveal()
        self._logged_problems: set[str] = set()
        self._unreadable: set[Secret] = set()
        self.tls = _tls_context(settings.tls) if settings.tls else None

    @property
    def is_open(self) -> bool:
        return not (self._settings.read_token or self._settings.users)

    @property
    def challenge(self) -> str:
        return (
            'Basic realm="e10-agent", charset="UTF-8"' if self._settings.users else 'Bearer realm="e10-agent"'
        )

    def has_token(self, authorization: str) -> bool:
        scheme, _, token = authorization.strip().partition(" ")
        given = token.strip().encode(errors="surrogateescape")
        return scheme.lower() == "bearer" and any(self._matches(given, one) for one in self._tokens)

    def login_of(self, request: web.Request) -> str | None:
        """Return the name of the person who is logged in, at the trusted proxy or as one of `web.users`."""
        name = self._named_by_proxy(request) or self._user(request.headers.get("Authorization", ""))
        return composed(name) or None

    def _user(self, authorization: str) -> str:
        scheme, _, credentials = authorization.strip().partition(" ")
        try:
            given = base64.b64decode(credentials.strip(), validate=True) if scheme.lower() == "basic" else b""
        except ValueError:
            return ""
        # Compare with every user, so that the response time does not reveal which names exist.
        users = self._settings.users
        matching = [name for name, password in users.items() if self._matches(given, password, f"{name}:")]
        return matching[0] if matching else ""

    def _named_by_proxy(self, request: web.Request) -> str:
        proxy = self._settings.login_proxy
        if not (proxy and request.remote and (names := request.headers.getall(proxy.header, []))):
            return ""
        address = ip_address(request.remote)
        secret = request.headers.get(PROXY_SECRET_HEADER, "").strip().encode(errors="surrogateescape")
        if not any(address in network for network in proxy.addresses):
            problem = "its address is not in `web.login_proxy.addresses`"
        elif not self._matches(secret, proxy.secret):
            problem = f"its header {PROXY_SECRET_HEADER} does not hold `web.login_proxy.secret`"
        elif len(names) > 1:
            problem = f"it has several {proxy.header} headers; the proxy must replace the client's"
        elif not names[0].isprintable():
            problem = "the name is not printable text in UTF-8"
        else:
            return names[0].strip()
        if problem not in self._logged_problems:
            self._logged_problems.add(problem)
            log.warning(f"A request's login was ignored, because {problem}.", client=request.remote)
        return ""

    def _matches(self, given: bytes, secret: Secret, prefix: str = "") -> bool:
        try:
            expected = prefix + secret.reveal()
        except UserError as error:
            if secret not in self._unreadable:
                log.error("a secret can't be read, so nobody can log in with it", why=str(error))
            self._unreadable.add(secret)
            return False
        self._unreadable.discard(secret)
        return hmac.compare_digest(given, expected.encode(errors="surrogateescape"))


class Gate:
    """Checks each connection and request against `access`. A reload replaces `access`."""

    def __init__(self, access: Access) -> None:
        self.access = access
        # The host of `listen`, if the server listens only on loopback. Otherwise the server can't know its
        # own names.
        self.loopback_name: str | None = None
        self._has_refused_a_name = False
        self.listening_context = access.tls
        if access.tls:
            access.tls.sni_callback = self._use_latest_certificate

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        access = self.access
        login = access.login_of(request)
        has_credentials = bool(login) or access.has_token(request.headers.get("Authorization", ""))
        if not (has_credentials or request.path in PROBES):
            if not access.is_open:
                challenge = {"WWW-Authenticate": access.challenge}
                return web.Response(text="credentials are missing or wrong\n", status=401, headers=challenge)
            if not self._answers_to(name := name_in(request.headers.get("Host", ""))):
                return self._refuse(name[:255])
        credentials_before, login_before = HAS_CREDENTIALS.set(has_credentials), LOGIN.set(login)
        try:
            return await handler(request)
        finally:
            HAS_CREDENTIALS.reset(credentials_before)
            LOGIN.reset(login_before)

    def _answers_to(self, name: str) -> bool:
        # With TLS, the browser itself refuses a name that the certificate does not have.
        is_checked = self.access.hosts or (self.loopback_name and not self.access.tls)
        return not is_checked or is_ours(name, (*self.access.hosts, self.loopback_name or ""))

    def _refuse(self, name: str) -> web.Response:
        advice = "If it is the name of the agent or of its proxy, add it to `web.hosts`, and reload."
        if not self._has_refused_a_name:
            self._has_refused_a_name = True
            log.warning(f"A request was refused, because it used an unknown host name. {advice}", host=name)
        text = f"This agent does not answer to the name {name!a}. {advice}\n"
        return web.Response(text=text, status=421, headers=HEADERS)

    def _use_latest_certificate(self, connection: ssl.SSLSocket | ssl.SSLObject, *_: object) -> None:
        if self.access.tls:
            connection.context = self.access.tls


def _tls_context(settings: ServerTls) -> ssl.SSLContext:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    load_certificate(context, settings.certificate, settings.key, settings.key_password)
    return context
