"""The meaning of a GEM tool's messages (SEMI E30), for live links, logs and captures alike."""
