"""States that are derived from signals: lamps, meters, counters."""
