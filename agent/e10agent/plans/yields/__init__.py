"""`plan yield`."""
