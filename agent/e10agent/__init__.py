"""Live SEMI E10 reliability figures for fab tools.

The public Python surface is `__version__` alone. Every module below is internal.
"""

__version__ = "0.2.0"
__all__ = ["__version__"]
