"""States that are derived from signals, such as lamps, meters and counters."""
