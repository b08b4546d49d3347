"""The clock of a tool."""
