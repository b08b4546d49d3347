"""`plan pm-cycles`."""
