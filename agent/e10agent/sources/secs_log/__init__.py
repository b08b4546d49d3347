"""A host's SML log, followed while it grows."""
