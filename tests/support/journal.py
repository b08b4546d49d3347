"""Writes events straight into a database."""

from e10agent.journal.gate import open_gate


def append_events(path, events):
    """Store a few events in one transaction."""
    with open_gate(path) as gate, gate.transaction():
        gate.add_events(events)
