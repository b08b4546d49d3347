"""What `report`, `import` and `inspect` read: tables, exports, host logs and captures."""
