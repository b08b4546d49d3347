"""Which of a table's columns is which, by its headers and its cells."""
