"""Running `plan` commands in this process, on files and on made-up history."""

import json
import random
from pathlib import Path

from click.testing import CliRunner

from e10agent.cli.main import command

EXAMPLES = Path(__file__).parents[2] / "config" / "plans"
START = 1_767_225_600


def run(*arguments):
    result = CliRunner().invoke(command, [*map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def plan(*arguments):
    """The JSON answer. The other two formats must render too."""
    assert "<h1>" in run("plan", *arguments, "--format", "html")
    answer = json.loads(run("plan", *arguments, "--format", "json"))
    assert answer["recommendation"] in " ".join(run("plan", *arguments).split())
    return answer


def written(folder, text):
    path = folder / "plan.yaml"
    path.write_text(text, encoding="utf-8")
    return path


def event(hour, tool, state=None, **fields):
    return {
        "tool": tool,
        "time": round(START + hour * 3600, 3),
        **({"state": state} if state else {}),
        **fields,
    }


def recorded(folder, events, config=""):
    """Import the events, and return the `--config` option for their database."""
    (folder / "e10.yaml").write_text(config)
    (folder / "events.jsonl").write_text("".join(json.dumps(one) + "\n" for one in events))
    run("import", folder / "events.jsonl", "--config", folder / "e10.yaml")
    return "--config", folder / "e10.yaml"


def weibull_lives(seed, shape, count):
    """In hours, with a scale of 240."""
    chance = random.Random(seed)
    return [chance.weibullvariate(240, shape) for _ in range(count)]


def ageing(tool, shape, *, pm_after, lives, pm="SDT/preventive_maintenance"):
    """A repair takes 30 h and a PM 4 h."""
    hour = 0
    for life in weibull_lives(tool, shape, lives):
        yield event(hour, tool, "PRD")
        hour += min(life, pm_after)
        yield event(hour, tool, "UDT" if life < pm_after else pm)
        hour += 30 if life < pm_after else 4
    yield event(hour, tool, "PRD")
