"""The document model that reports and plans share, its number formats and its two printers."""
