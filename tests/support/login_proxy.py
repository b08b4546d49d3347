"""The login proxy of docs/tasks/deploy.md, as it is written there. Everybody's password is `pw`."""

import re
from pathlib import Path

from support.servers import Nginx

PROXY_SECRET = "a-long-random-secret"
_MANUAL = (Path(__file__).parents[2] / "docs/tasks/deploy.md").read_text()
_BLOCK, _SETTINGS = re.search(
    r"### A proxy that logs people in.*?```nginx\n(.*?)```.*?```yaml\n(.*?)```", _MANUAL, re.DOTALL
).groups()


def documented_settings(folder, write_token):
    """The agent's YAML, whose secret files are put in `folder`."""
    (folder / "proxy-secret").write_text(PROXY_SECRET)
    (folder / "write-token").write_text(write_token)
    return _SETTINGS


def documented_proxy(folder, agent_port, people):
    (users := folder / "e10-users").write_text("".join(f"{name}:{{PLAIN}}pw\n" for name in people), "utf-8")
    return Nginx(folder, _BLOCK.replace("/etc/nginx/e10-users", str(users)).replace("19010", str(agent_port)))
