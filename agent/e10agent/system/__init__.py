"""All that differs between Unix and Windows. No other module asks which of them it is on."""
