"""Live input. Each kind of source has one folder. `contract.py` says how to write one."""
