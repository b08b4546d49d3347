"""Decides the role of each column in a table, from its header and its cells. Start reading at `layout`."""
