"""A broker's TLS settings as an `ssl` context."""

import ssl

from e10agent.config.certificates import load_certificate
from e10agent.config.mqtt import Tls
from e10agent.errors import UserError


def tls_context(settings: Tls) -> ssl.SSLContext:
    """Return a context that verifies the broker's certificate and name."""
    try:
        context = ssl.create_default_context(cafile=settings.ca)
    except ssl.SSLError:
        raise UserError(f"{settings.ca}: holds no certificate in PEM form") from None
    except OSError as error:
        raise UserError(f"{settings.ca}: {error.strerror}") from None
    if settings.alpn:
        context.set_alpn_protocols(settings.alpn)
    if settings.certificate:
        load_certificate(context, settings.certificate, settings.key, settings.key_password)
    return context
