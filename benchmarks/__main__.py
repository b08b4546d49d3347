"""`make bench`: every benchmark in turn, or those named, as in `make bench ARGS="core mqtt"`."""

import compileall
import subprocess
import sys

import e10agent

ARGUMENTS = {
    "core": [],
    "daemon": [],
    "restart": [],
    "mqtt": [],
    "secs": [],
    "capture": [],
    "files": ["--ten-times"],
    "signals": [],
    "senders": [],
    "pages": [],
    "sizing": [],
    "capability": [],
    "alarm": [],
    "advice": [],
    "pm_simulation": [],
}

# Compile first, as pip does for an installed package, so that no benchmark measures compiling.
compileall.compile_dir(e10agent.__path__[0], quiet=1)
for name in sys.argv[1:] or ARGUMENTS:
    if name not in ARGUMENTS:
        sys.exit(f"There is no benchmark {name!r}; the choices are {', '.join(ARGUMENTS)}")
    print(f"\n== {name} ==", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *ARGUMENTS[name]], check=True)
