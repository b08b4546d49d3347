"""Finds the repository's files that the package ships. pyproject.toml lists them."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
_IN_A_WHEEL = _PACKAGE / "_shipped"
_ROOT = _IN_A_WHEEL if _IN_A_WHEEL.is_dir() else _PACKAGE.parents[1]


def shipped(path: str) -> Path:
    """Return the installed file or folder whose path in the repository is `path`."""
    return _ROOT / path
