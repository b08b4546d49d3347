"""Reads SECS messages as a host writes them into its log: in SML, in SMN (XML) or as hexadecimal dumps."""
