"""Everything that differs between Unix and Windows. No other module checks which system it runs on."""
