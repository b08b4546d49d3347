"""The agent's own GEM link to a tool."""
