"""Errors that a user can fix."""


class UserError(Exception):
    """A mistake in a user's input or set-up. The message names the cause and the place."""


class BadEvent(ValueError):
    """A record that can't become an event. The code that read the record adds its place to the message."""
