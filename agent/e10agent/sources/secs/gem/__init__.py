"""The GEM conversation (SEMI E30), and the translation of a tool's messages into events."""
