"""HSMS as a mirror port shows it: packets, TCP streams, frames, and what they say of each tool."""
