"""The files with which a site starts."""
