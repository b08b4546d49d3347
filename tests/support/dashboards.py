"""The dashboards' queries, asked as Grafana asks them."""

import json
import re
import sys
import time

from support.deployment import DEPLOY
from support.processes import Server, free_port, wait_for
from support.servers import fetch

DASHBOARDS = {path.stem: json.loads(path.read_text()) for path in DEPLOY.glob("grafana/dashboards/*.json")}


class Demo(Server):
    def __init__(self, folder, *flags):
        self.port = free_port()
        self.database = folder / "demo/e10.db"
        command = [sys.executable, "-m", "e10agent", "demo", "--listen", f"127.0.0.1:{self.port}", *flags]
        super().__init__([*command, "--data-dir", self.database.parent], folder / "demo.log")

    def is_ready(self):
        return fetch(f"http://127.0.0.1:{self.port}/-/ready")


def time_of_a_complete_scrape(prometheus):
    """Return a time after a good scrape and a run of the rules. On a busy machine, some scrapes time out."""
    rate = "rate(e10_journal_commit_seconds_count[1m]) > 0"
    is_whole = f"up == 1 and on () fleet:e10_coverage:ratio and on () e10_build_info and on () {rate}"

    def found():
        # A scrape that began by then has been stored.
        moment = int(time.time()) - 2
        return prometheus.api("query", query=is_whole, time=moment)["result"] and moment

    return wait_for(found, "a whole scrape")


def panels_of(dashboard, folded=True):
    """Return the panels that have queries. If `folded`, include those in collapsed rows."""
    inner = [panel for row in dashboard["panels"] for panel in row.get("panels", ()) if folded]
    return [panel for panel in dashboard["panels"] if panel["type"] != "row"] + inner


def filled_in(query, values):
    """`values` are already regular expressions."""
    return re.sub(r"\$\{(\w+):regex\}|\$__rate_interval", lambda m: values[m[1]] if m[1] else "1m", query)


def options(prometheus, variable, values):
    selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
    return prometheus.api(f"label/{label}/values", **{"match[]": filled_in(selector, values)})


def variables(prometheus, dashboard, chosen):
    """Return each variable's chosen or default value, and the names of the variables that have options."""
    values, offered = {}, set()
    for variable in dashboard["templating"]["list"]:
        if variable["type"] == "query":
            name, found = variable["name"], options(prometheus, variable, values)
            offered |= {name} if found else set()
            if variable.get("includeAll") and name not in chosen:
                values[name] = variable["allValue"]
            else:
                value = chosen.get(name) or variable["current"].get("value") or (found or [""])[0]
                assert value in found or not found
                values[name] = re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", value)
    return values, offered


def reply(prometheus, target, values, start, end, step):
    query = filled_in(target["expr"], values)
    if target["instant"]:
        return prometheus.api("query", query=query, time=end)["result"]
    return prometheus.api("query_range", query=query, start=start, end=end, step=step)["result"]
