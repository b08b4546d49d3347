"""The `plan` commands. Each has a folder with its command, its input keys, its model and its answer."""
