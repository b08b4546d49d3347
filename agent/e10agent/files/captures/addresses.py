"""Finds out which tool a conversation in a capture belongs to."""

from e10agent.config.model import Config
from e10agent.mapping.capture.traffic import MAX_CONNECTIONS, Conversation
from e10agent.protocols.pcap.segments import address_of, port_of

# A tool's IP address, and the port that it or its host listens on.
Address = tuple[str, int]
MAX_UNNAMED_TOOLS = 1000


def tools_by_address(config: Config) -> dict[Address, list[str]]:
    """The address of a `secs` link counts too, so that a capture of that link can be read."""
    tools: dict[Address, list[str]] = {}
    for name, tool in config.tools.items():
        if settings := tool.capture or tool.secs:
            tools.setdefault((settings.host.lower(), settings.port), []).append(name)
    return tools


class UnnamedTools:
    """Keeps apart the tools that the config does not name. A caller's port changes with each connection."""

    def __init__(self) -> None:
        # For each tool, the addresses that all of its connections share, with the most likely first.
        self.tools: list[list[Address]] = []
        self._indexes: dict[int, int | None] = {}

    def index_of(self, conversation: Conversation) -> int | None:
        """Return the tool's index in `tools`, or None if there are too many tools."""
        if conversation.number not in self._indexes:
            if len(self._indexes) >= MAX_CONNECTIONS:
                self._indexes.clear()
            self._indexes[conversation.number] = self._find(conversation)
        return self._indexes[conversation.number]

    def _find(self, conversation: Conversation) -> int | None:
        own = list(conversation.addresses)
        caller = conversation.connection.caller
        if caller is None:
            # The caller usually has the higher port.
            own.sort(key=lambda address: address[1])
        else:
            own = [(address_of(conversation.tool_end), port_of(conversation.ends[1 - caller]))]
        for index, addresses in enumerate(self.tools):
            if shared := [address for address in addresses if address in own]:
                self.tools[index] = shared
                return index
        if len(self.tools) >= MAX_UNNAMED_TOOLS:
            return None
        self.tools.append(own)
        return len(self.tools) - 1

    @property
    def addresses(self) -> list[Address]:
        return [addresses[0] for addresses in self.tools]


def as_yaml(address: Address) -> str:
    """Write an address as the value of the config's `capture` key."""
    host, port = address
    return f'{{host: "{host}", port: {port}}}' if ":" in host else f"{{host: {host}, port: {port}}}"
