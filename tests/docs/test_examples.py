"""The manual's examples work as they are written.

CONTRIBUTING.md says how to write an example so that these tests run it.
"""

import os
import re
import shlex
import subprocess
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from e10agent.cli.main import command
from support.deployment import ROOT
from support.processes import program

PAGES = {
    str(path.relative_to(ROOT)): path.read_text() for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
}
STARTS_THE_DEMO = "$ e10-agent demo --data-dir fab --history-only"


def blocks(page, language):
    """Gives the words after the language, and the text, of each fenced block."""
    return re.findall(rf"^ *```{language} ?([^\n]*)\n(.*?)^ *```", PAGES[page], re.DOTALL | re.MULTILINE)


def yaml_examples(first_word):
    return [
        pytest.param(words.split(), text, id=f"{page}-{number}")
        for page in sorted(PAGES)
        for number, (words, text) in enumerate(blocks(page, "yaml"), 1)
        if words.partition(" ")[0] == first_word
    ]


@pytest.mark.parametrize(("words", "text"), yaml_examples(""))
def test_a_config_is_valid(tmp_path, monkeypatch, words, text):
    for name in re.findall(r"\benv: (\w+)", text):
        monkeypatch.setenv(name, "a-secret-that-is-long-enough")
    text = re.sub(r"\{file: [^}]+\}", "{file: secret}", text)
    (tmp_path / "secret").write_text("a-secret-that-is-long-enough")
    (tmp_path / "e10.yaml").write_text(text)
    result = CliRunner().invoke(command, ["check", "--config", str(tmp_path / "e10.yaml")])
    assert result.exit_code == 0, f"{result.output}{result.exception}"


@pytest.mark.parametrize(("words", "text"), yaml_examples("plan"))
def test_a_plan_file_gives_a_plan(tmp_path, words, text):
    (tmp_path / "plan.yaml").write_text(text)
    result = CliRunner().invoke(command, [*words, str(tmp_path / "plan.yaml")])
    assert result.exit_code == 0, f"{result.output}{result.exception}"


def unknown_words(line):
    """Gives the subcommands and flags of an `e10-agent` command line that do not exist."""
    current, context = command, click.Context(command)
    unknown = []
    for word in shlex.split(line, comments=True):
        if word in ("|", ">", ">>", "&", "&&", ";"):
            break
        if word.startswith("--"):
            flags = {flag for one in current.get_params(context) for flag in one.opts + one.secondary_opts}
            unknown += [] if word.partition("=")[0] in flags else [word]
        elif isinstance(current, click.Group) and word in current.list_commands(context):
            current = current.get_command(context, word)
        elif current is command and word.islower():
            unknown.append(word)
    return unknown


def test_a_mistyped_command_line_is_noticed():
    assert unknown_words("reprot x.csv") == ["reprot", "x.csv"]
    assert unknown_words("correct void --tool A --form 1 | grep --count") == ["--form"]


@pytest.mark.parametrize("page", sorted(PAGES))
def test_each_command_and_flag_exists(page):
    scripts = "".join(text for language in ("sh", "console", "bat") for _, text in blocks(page, language))
    lines = re.findall(r"^ *(?:\$ )?e10-agent (.+)", scripts.replace("\\\n", " "), re.MULTILINE)
    lines += re.findall(r"`e10-agent\s([^`]+)`", PAGES[page])
    assert {line: unknown_words(line) for line in lines if unknown_words(line)} == {}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    arguments = shlex.split(STARTS_THE_DEMO)[2:]
    subprocess.run([program("e10-agent"), *arguments], cwd=folder, check=True, capture_output=True)
    return folder


def files_of(page):
    """Gives the text of each block that is fenced with a file's name, as in "csv stops.csv"."""
    return {
        name: text
        for language in ("csv", "yaml")
        for name, text in blocks(page, language)
        if name.endswith(f".{language}")
    }


def is_runnable(page):
    return STARTS_THE_DEMO in PAGES[page] or bool(files_of(page) and blocks(page, "console"))


@pytest.mark.parametrize("page", sorted(filter(is_runnable, PAGES)))
def test_a_page_with_the_demo_or_its_own_files_prints_what_it_shows(tmp_path, request, page):
    sessions = "".join(text for _, text in blocks(page, "console"))
    if STARTS_THE_DEMO in sessions:
        subprocess.run(["cp", "-R", request.getfixturevalue("demo") / "fab", tmp_path], check=True)
        sessions = sessions.partition(STARTS_THE_DEMO)[2]
    for name, text in files_of(page).items():
        (tmp_path / name).write_text(text)
    path = os.pathsep.join([str(Path(program("e10-agent")).parent), os.environ["PATH"]])
    steps = re.split(r"^\$ ", sessions.replace("\\\n", " "), flags=re.MULTILINE)[1:]
    assert steps
    for line, _, shown in (step.partition("\n") for step in steps):
        result = subprocess.run(
            line, shell=True, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        printed = " ".join((result.stdout + result.stderr).split())
        assert result.returncode == 0, f"{line}\n{printed}"
        for excerpt in re.split(r"\.\.\.|\n", shown):
            assert " ".join(excerpt.split()) in printed, line


def test_the_demos_pm_plan_has_its_charts(tmp_path, demo):
    arguments = ["plan", "pm-interval", "--config", str(demo / "fab/e10.yaml"), "--group", "cvd"]
    (tmp_path / "costs.yaml").write_text(files_of("docs/tasks/plan-maintenance.md")["costs.yaml"])
    for costs, charts in ([], 2), ([str(tmp_path / "costs.yaml")], 3):
        result = CliRunner().invoke(command, [*arguments, *costs, "--format", "html"])
        assert result.stdout.count("<svg") == charts
