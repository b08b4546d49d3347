"""Loads the certificate and the key that a config names, for a TLS client or server."""

import ssl
from pathlib import Path

from e10agent.config.secrets import Secret
from e10agent.errors import UserError


def load_certificate(
    context: ssl.SSLContext, certificate: Path, key: Path | None, password: Secret | None
) -> None:
    files = " and ".join(str(path) for path in (certificate, key) if path)
    # With no password at all, OpenSSL would ask for one on the terminal.
    revealed = password.reveal() if password else ""
    try:
        context.load_cert_chain(certificate, key, revealed)
    except (ssl.SSLError, ValueError):
        raise UserError(
            f"{files} must hold a certificate and its key, in PEM form; an encrypted key needs `key_password`"
        ) from None
    except OSError as error:
        raise UserError(f"can't read {files}: {error.strerror}") from None
