"""Live input. Each kind of source has one folder."""
