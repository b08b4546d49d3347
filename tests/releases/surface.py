"""Lists the public names of whichever release Python imports, one a line, by running it.

PYTHONPATH=A_CHECKOUT/agent:tests python tests/releases/surface.py > tests/releases/VERSION.txt
"""

import csv
import importlib
import json
import pkgutil
import re
import time
import typing
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from click.testing import CliRunner

import e10agent
from e10agent.cli.main import command as main
from e10agent.config.base import Section
from e10agent.config.model import Config, load_config
from support.servers import fetch
from support.whole_site import HOUR, TOKEN, whole_site

CHECKOUT = Path(e10agent.__file__).parents[2]
PERIOD = "from=2020-01-01&to=2099-01-01"
PAGES = ("/", "/tool?name=CLUSTER&module=PM1&window=7d", "/metrics", "/-/healthy", "/-/ready")
QUESTIONS = (
    *("status", "status?group=etch", "status?tool=CLUSTER&module=PM1&window=7d"),
    *(
        "report",
        f"report?group=etch&by=month&{PERIOD}",
        "report?tool=CLUSTER&module=PM1&window=7d&format=json",
    ),
    *(
        f"{route}?tool={which}"
        for route in ("timeline", "failures")
        for which in ("STEADY&window=7d", f"CLUSTER&module=PM1&{PERIOD}")
    ),
    *("failures?tool=WORSE&limit=5", "events?tool=STEADY&limit=50", "events?tool=CLUSTER&module=PM1"),
    *("rejected", "rejected?tool=STEADY&limit=5"),
)


def commands(command, path="e10-agent"):
    yield f"command {path}"
    context = click.Context(command)
    places = count(1)
    for parameter in command.params:
        is_option = isinstance(parameter, click.Option)
        for flag in (
            (*parameter.opts, *parameter.secondary_opts) if is_option else [f"argument-{next(places)}"]
        ):
            yield f"flag {path} {flag}{' VALUE' if is_option and not parameter.is_flag else ''}"
            yield from (f"flag {path} {flag} {word}" for word in getattr(parameter.type, "choices", ()))
            if parameter.envvar:
                yield f"flag {path} {flag} ${parameter.envvar}"
            if not parameter.required:
                yield f"optional {path} {flag}"
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        yield from commands(command.get_command(context, name), f"{path} {name}")


def keys(annotation, path):
    """With the words of a key that has a fixed few."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        for name, field in annotation.model_fields.items():
            yield f"key {path}.{field.alias or name}"
            yield from keys(field.annotation, f"{path}.{field.alias or name}")
    elif typing.get_origin(annotation) is typing.Literal:
        yield from (f"key {path} {word}" for word in typing.get_args(annotation))
    else:
        for inner in typing.get_args(annotation):
            yield from keys(inner, path)


def plan_keys():
    """Whichever module has them: their models have moved between releases."""
    for module in pkgutil.walk_packages(e10agent.__path__, "e10agent."):
        if "plan" in module.name:
            for name, model in vars(importlib.import_module(module.name)).items():
                if re.fullmatch(r"[A-Z]\w+(Plan|File|Overrides)", name):
                    yield from keys(model, name)


def names(value, path):
    """Of a JSON value. A `null` has no type."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield f"json {path}.{name}"
            yield from names(inner, f"{path}.{name}")
    elif isinstance(value, list):
        for inner in value:
            yield from names(inner, f"{path}[]")
    elif value is not None:
        yield f"json {path} is " + {str: "text", bool: "a flag"}.get(type(value), "a number")


def printed(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, (arguments, result.output)
    return result.stdout


def served(agent):
    for sample in agent.scrape().samples:
        if sample.name.startswith("e10_"):
            yield f"metric {sample.name}{{{','.join(sorted(sample.labels))}}}"
    for path in (*PAGES, "/api/v1/report?format=csv", "/api/v1/report?format=html"):
        yield f"route GET {path}" if agent.get(path) else ""
    for question in QUESTIONS:
        yield f"route GET /api/v1/{question}"
        yield from names(json.loads(agent.get(f"/api/v1/{question}")), question.partition("?")[0])
    at = {"tool": "WEARS", "time": round(time.time()) - HOUR // 2, "note": "why"}
    event = {"state": "UDT", "substate": "repair", "reason": "arc", "cause": "other", "cycles": 1}
    for route, body in (
        ("events", {"tool": "NEW", "module": "PM1", "id": "1", "starting_production": True} | event),
        ("corrections", at | {"action": "post", "starting_production": True, "end": at["time"] + 60} | event),
        ("corrections", at | {"action": "amend", "cause": "facilities", "reason": "chiller"}),
        ("corrections", at | {"action": "void", "state": "UDT", "all": True}),
        ("corrections", at | {"action": "reset-alarm"}),
    ):
        yield f"route POST /api/v1/{route} {body.get('action', '')}".strip()
        answer = fetch(f"{agent.url}/api/v1/{route}", json.dumps(body).encode(), TOKEN)
        yield from names(json.loads(answer), f"post-{route}")


def outputs(config):
    recorded, as_json = ("--config", config), ("--format", "json")
    yield from names(json.loads(printed("report", *recorded, "--by", "month", *as_json)), "report")
    yield from names(json.loads(printed("rejected", *recorded, *as_json)), "rejected-command")
    yield from names([json.loads(line) for line in printed("export", *recorded).splitlines()], "export")
    for column in next(csv.reader(printed("report", *recorded, "--format", "csv").splitlines())):
        yield f"column report {column}"
    test = ("--mtbf", "400h", "--confidence", "0.8", "--failures", "3")
    for plan, *arguments in (
        ("test-length", *test),
        ("test-length", *test, "--tested", "2700h"),
        *((path.stem.removesuffix("-guidelines"), path) for path in CHECKOUT.glob("config/plans/*.yaml")),
        *((plan, *recorded, "--tool", "WEARS") for plan in ("pm-interval", "pm-cycles", "yield")),
        *(
            ("growth", *recorded, "--tool", tool, "--target", "400h", "--at", "9000h")
            for tool in ("WEARS", "WORSE")
        ),
    ):
        yield from names(json.loads(printed("plan", plan, *arguments, *as_json)), f"plan-{plan}")


def deployed():
    for path in CHECKOUT.glob("deploy/prometheus/rules/*.yml"):
        for kind, name in re.findall(r"- (alert|record): (\S+)", path.read_text()):
            yield f"{kind} {name}"
    for path in CHECKOUT.glob("config/profiles/*.yaml"):
        yield from (f"profile config/profiles/{path.name} {name}" for name in load_config(path).profiles)


def surface(folder):
    with whole_site(folder) as agent:
        found = {*served(agent), *outputs(agent.config_path)}
    return found | {*commands(main), *keys(Config, "config"), *plan_keys(), *deployed()}


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        print(*sorted(surface(Path(folder))), sep="\n")
