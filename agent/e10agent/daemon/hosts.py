"""The host names that a request without credentials may use.

A web page can point its own name at 127.0.0.1, and then read whatever answers there (DNS rebinding). The
browser still sends that name as `Host`. So the server answers only to names that no outsider can register.
"""

import ipaddress
import re
import socket
from collections.abc import Iterable
from contextlib import suppress

# The names by which a container reaches the machine that it runs on.
_CONTAINER_HOST_NAMES = ("host.docker.internal", "host.containers.internal")


def name_in(host_header: str) -> str:
    return re.sub(r":\d*$", "", host_header.strip()).strip("[]").lower()


def is_ours(name: str, listed: Iterable[str]) -> bool:
    with suppress(ValueError):
        ipaddress.ip_address(name)
        return True
    # Public DNS has no names without a dot, such as `localhost` or a container's name.
    if "." not in name:
        return True
    name = name.removesuffix(".")
    known = ("localhost", socket.gethostname(), *_CONTAINER_HOST_NAMES, *listed)
    return name.endswith(".localhost") or name in (one.lower().removesuffix(".") for one in known)
