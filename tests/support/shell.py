"""A user's terminal: one bash, which keeps its folder, its variables and its background jobs."""

import os
import signal
import subprocess

_DONE = "@@done"


class Shell:
    def __init__(self, folder, env):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        self.process = subprocess.Popen(
            ["bash"], cwd=folder, env=env, text=True, start_new_session=True, **pipes
        )

    def attempt(self, command):
        """Gives the exit code and the output."""
        print(
            f'{{ {command}\n}} < /dev/null\nprintf "\\n{_DONE} %s\\n" $?', file=self.process.stdin, flush=True
        )
        lines = []
        for line in self.process.stdout:
            if line.startswith(_DONE):
                return int(line.split()[1]), "".join(lines)[:-1]
            lines.append(line)
        raise AssertionError(f"the shell ended at {command}: {lines}")

    def run(self, command):
        code, output = self.attempt(command)
        assert code == 0, f"{command}\n{output}"
        return output

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.killpg(self.process.pid, signal.SIGKILL)
        self.process.communicate()
