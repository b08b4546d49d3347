"""Drafts of a profile, which `inspect` and `probe` print."""
