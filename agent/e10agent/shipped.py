"""Finds the repository's files that the package ships. pyproject.toml lists them."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
_IN_A_WHEEL = _PACKAGE / "_shipped"
_ROOT = _IN_A_WHEEL if _IN_A_WHEEL.is_dir() else _PACKAGE.parents[1]


def shipped(path: str) -> Path:
    """The file or folder that has `path` in the repository."""
    return _ROOT / path
