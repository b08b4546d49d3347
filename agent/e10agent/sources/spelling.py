"""Compares a sender's values with those in a profile, however each is spelled."""

from decimal import Decimal


def match_key(text: str) -> str:
    """The form in which values are compared: numbers by value, text without case or padding."""
    key = text.strip().casefold()
    # Without exponents: `22e0` is an E58 code, not 22.
    if len(key) < 40 and key.isascii() and key.removeprefix("-").replace(".", "", 1).isdigit():
        return f"{Decimal(key).normalize():f}"
    return key
