"""The network side: one connection to a broker."""
