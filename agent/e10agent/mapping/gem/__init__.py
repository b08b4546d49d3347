"""The GEM interpreter (SEMI E30). It turns a tool's messages into events, for links, logs and captures."""
