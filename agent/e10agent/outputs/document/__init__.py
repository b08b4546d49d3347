"""The document model that reports and plans share, with its number formats and its two printers.

A report or a plan builds a `model.Document` out of tables, charts and paragraphs. It turns each number into
text with a function from `formats`. `terminal.as_text` prints the document with rich, and `html.as_page`
prints it with the Jinja2 macros in templates/blocks.html.
"""
