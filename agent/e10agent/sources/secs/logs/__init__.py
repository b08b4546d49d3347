"""A host's SML logs, finished or growing."""
