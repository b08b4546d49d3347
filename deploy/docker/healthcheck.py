"""The image's health check: exits 0 if the agent in this container is ready, with or without TLS."""

import os
import ssl
import sys
from http.client import HTTPConnection, HTTPException, HTTPSConnection

host, _, port = os.environ["E10_LISTEN"].rpartition(":")
host = {"0.0.0.0": "127.0.0.1", "[::]": "::1"}.get(host, host.strip("[]"))

# The certificate is not checked, because it is for the agent's public name. Nothing secret is sent.
unverified = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
unverified.check_hostname = False
unverified.verify_mode = ssl.CERT_NONE

for connection in (
    HTTPConnection(host, int(port), timeout=4),
    HTTPSConnection(host, int(port), timeout=4, context=unverified),
):
    try:
        connection.request("GET", "/-/ready")
        response = connection.getresponse()
    except (OSError, HTTPException) as error:
        problem = str(error)
    else:
        print(response.read().decode().strip())
        sys.exit(response.status != 200)
sys.exit(f"no answer on {host}:{port}: {problem}")
