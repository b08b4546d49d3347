"""The alarms, with one file for each kind. `registry.py` says how to add one."""
