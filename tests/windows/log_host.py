"""Runs on Windows: a host that keeps its log open, and rotates it by renaming, with no second try.

Each line of standard input is JSON: {"write": TEXT} or {"rotate": true}.
"""

import json
import os
import sys

name, generations = sys.argv[1], 0
log = open(name, "a", encoding="utf-8")  # noqa: SIM115
for order in map(json.loads, sys.stdin):
    if "write" in order:
        print(order["write"], end="", file=log, flush=True)
    else:
        log.close()
        for number in range(generations, 0, -1):
            os.rename(f"{name}.{number}", f"{name}.{number + 1}")
        os.rename(name, f"{name}.1")
        generations += 1
        log = open(name, "a", encoding="utf-8")  # noqa: SIM115
    print("done", flush=True)
