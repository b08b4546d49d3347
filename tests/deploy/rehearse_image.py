"""The Dockerfile without a container engine: `PYTHONPATH=tests python tests/deploy/rehearse_image.py`.

Runs its install command on only the files that it copies, into a clean venv, then its start command and
its health check. It downloads the dependencies, which is why it is not one of the tests.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from support.deployment import ROOT, Container, dockerfile
from support.processes import wait_for

with TemporaryDirectory() as folder:
    root = Path(folder)
    context, venv = root / "src", root / "opt/e10"
    context.mkdir()
    for *sources, target in map(str.split, dockerfile("COPY")):
        for source in sources if not target.startswith("/") else ():
            (context / target).parent.mkdir(exist_ok=True)
            (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, context / target)
    install = dockerfile("RUN")[0].replace("/opt/e10", str(venv)).replace("python", sys.executable, 1)
    subprocess.run(install, shell=True, cwd=context, check=True, stdout=subprocess.DEVNULL)
    shutil.rmtree(context)
    os.environ.pop("PYTHONPATH", None)
    with Container(root, venv) as container:
        wait_for(lambda: subprocess.run(container.health_check, env=container.env).returncode == 0)
        print(f"exit code after SIGTERM: {container.stop()}\n{container.log}")
        sys.exit(container.process.returncode)
