"""The fleet's timelines with the config, and what is derived from both."""
