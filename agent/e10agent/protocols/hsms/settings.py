"""The settings that HSMS reads, and how a failure to reach their address is worded."""

from typing import Protocol

from e10agent.system.process import error_text


class Settings(Protocol):
    """Any object with these attributes will do. The timers of SEMI E37 and `linktest` are in microseconds."""

    host: str
    port: int
    mode: str
    device_id: int
    t3: int
    t5: int
    t6: int
    t7: int
    t8: int
    linktest: int


def address_and_cause(settings: Settings, error: OSError | ValueError) -> str:
    """For example, `10.0.3.17:5000: Connection refused`."""
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    number = getattr(error, "errno", None) or 0
    cause = error_text(number) if number > 0 else str(error) or "no answer within T6"
    return f"{host}:{settings.port}: {cause}"
