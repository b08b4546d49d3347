"""`python deploy/generate [FOLDER]` writes the dashboards and the PrometheusRule, by default in deploy/."""

import json
import sys
import textwrap
from pathlib import Path

from dashboards import DASHBOARDS

DEPLOY = Path(__file__).resolve().parent.parent

_RULE_HEADER = """\
# Made from deploy/prometheus/rules/ by `python deploy/generate`. Edit those files, and not this one.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: e10-agent
  labels:
    app.kubernetes.io/name: e10-agent
spec:
  groups:
"""


def prometheus_rule() -> str:
    files = sorted(DEPLOY.glob("prometheus/rules/*.yml"))
    return _RULE_HEADER + "".join(
        textwrap.indent(f.read_text().partition("groups:\n")[2], "  ") for f in files
    )


def dashboard_text(dashboard: dict[str, object]) -> str:
    """Write each panel on one line, so that a diff shows which panels changed."""

    def value_text(value: object) -> str:
        if isinstance(value, list) and value:
            return "[\n" + ",\n".join(f"    {json.dumps(item)}" for item in value) + "\n  ]"
        return json.dumps(value)

    return "{\n" + ",\n".join(f'  "{key}": {value_text(value)}' for key, value in dashboard.items()) + "\n}\n"


def main(folder: Path) -> None:
    files = {f"grafana/dashboards/{name}.json": dashboard_text(one) for name, one in DASHBOARDS.items()}
    for name, text in (files | {"kubernetes/prometheusrule.yaml": prometheus_rule()}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


main(Path(sys.argv[1]) if sys.argv[1:] else DEPLOY)
