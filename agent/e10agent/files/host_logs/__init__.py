"""Reads the finished SECS logs of a host."""
