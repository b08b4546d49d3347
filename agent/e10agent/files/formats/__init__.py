"""One reader for each form of file. Each gives either a table or events."""
