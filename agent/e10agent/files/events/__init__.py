"""Makes events from a table's rows, after its columns are known. Start reading at `table_events`."""
