"""The transports over which the agent can reach a GEM tool, by name."""

from e10agent.protocols.hsms import connection as hsms_connection
from e10agent.protocols.hsms import listener as hsms_listener
from e10agent.protocols.secs.transport import Transport

TRANSPORTS = {
    "hsms": Transport(hsms_connection.Connection, hsms_listener.Listener),
}
