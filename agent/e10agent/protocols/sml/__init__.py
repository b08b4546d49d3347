"""SECS messages as a host writes them into its log: SML, SMN and hexadecimal dumps."""
