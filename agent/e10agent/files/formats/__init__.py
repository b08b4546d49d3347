"""The forms of file, each as a table or straight as events."""
