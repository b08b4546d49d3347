"""The settings that HSMS reads, and how a failure to reach their address is worded."""

from typing import Protocol

from e10agent.system.process import error_text


class Settings(Protocol):
    """Any object with these attributes will do. The timers of SEMI E37 and `linktest` are in microseconds."""

    @property
    def host(self) -> str: ...
    @property
    def port(self) -> int: ...
    @property
    def mode(self) -> str: ...
    @property
    def device_id(self) -> int: ...
    @property
    def t3(self) -> int: ...
    @property
    def t5(self) -> int: ...
    @property
    def t6(self) -> int: ...
    @property
    def t7(self) -> int: ...
    @property
    def t8(self) -> int: ...
    @property
    def linktest(self) -> int: ...


def address_and_cause(settings: Settings, error: OSError | ValueError) -> str:
    """For example, `10.0.3.17:5000: Connection refused`."""
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    number = getattr(error, "errno", None) or 0
    cause = error_text(number) if number > 0 else str(error) or "no answer within T6"
    return f"{host}:{settings.port}: {cause}"
