"""From messages to events, through a profile. Nothing here does I/O."""
