"""Keys for a tool whose HSMS traffic is read from a packet capture."""

from collections.abc import Mapping
from ipaddress import ip_address
from typing import Annotated

from pydantic import AfterValidator, Field

from e10agent.config.base import Duration, Mistake, RelativePath, SourceSection
from e10agent.times import MINUTE


def _address(text: str) -> str:
    try:
        return str(ip_address(text.strip("[] ")))
    except ValueError:
        raise ValueError(
            f"{text!r} is not an IP address; a capture has no host names, so give the address"
        ) from None


class Capture(SourceSection):
    host: Annotated[str, AfterValidator(_address)]
    """The tool's IP address."""
    port: int = Field(5000, ge=1, le=65535)
    """The HSMS port. It is the tool's port, or the host's if the tool opens the connection."""
    path: RelativePath | None = None
    """The folder, file, pattern or named pipe that `run` follows. `report` and `import` do not need it."""
    silent_after: Duration = 3 * MINUTE
    """The tool is unknown when it has sent no message for this long."""

    @property
    def source_name(self) -> str:
        """Tools with the same path share one source, so that each packet is read once."""
        return f"capture {self.path.absolute()}" if self.path else ""


def check_addresses(captures: Mapping[str, Capture]) -> None:
    """Refuse two tools with one address and port in the same capture. `captures` is by tool."""
    tools: dict[tuple[str, str, int], str] = {}
    for tool, capture in captures.items():
        first = tools.setdefault((capture.source_name, capture.host, capture.port), tool)
        if first != tool:
            raise Mistake(("tools", tool, "capture"), f"has the address and port of {first}")
