"""From a table's rows to events, once its columns are known."""
