"""The running agent: it takes events from the sources, stores them, and serves the results over HTTP."""
