"""Packet captures: the file formats, link layers and TCP streams."""
