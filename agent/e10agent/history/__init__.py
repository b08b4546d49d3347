"""The fleet's timelines together with the config, and everything that is derived from both."""
