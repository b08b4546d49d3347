import re
from pathlib import Path

import pytest

from docs.figure_table import PAGE, page
from e10agent.config.model import Config, load_config
from e10agent.config.profile import Profile
from e10agent.config.tools import Tool

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def test_the_table_of_figures_is_the_catalogues():
    assert PAGE.read_text() == page(), "run: python tests/docs/figure_table.py"


def anchors(path):
    headings = re.findall(r"^#+ (.+)", path.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "path", [*PAGES, ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md"], ids=lambda path: path.name
)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text()):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"


def test_the_index_lists_every_page():
    index = ROOT / "docs/README.md"
    pages = [path.relative_to(index.parent) for path in PAGES[1:] if path != index]
    assert [page for page in pages if f"({page})" not in index.read_text()] == []


@pytest.mark.parametrize("section", [Config, Tool, Profile])
def test_every_key_is_documented(section):
    manual = "".join(path.read_text() for path in PAGES)
    assert [key for key in section.model_fields if not re.search(rf"`(\w+\.)*{key}[`.:]", manual)] == []


def test_the_example_config_and_the_ready_profiles_load():
    example = load_config(ROOT / "config" / "e10.yaml")
    assert example.database == ROOT / "config" / "e10.db"
    assert example.tools["ETCH01"].flows == {"oxide": (("PM1", "PM2"), ("PM3",))}
    assert example.settings_of("ETCH01").targets.uptime == 0.92
    assert all(load_config(path).profiles for path in ROOT.glob("config/profiles/*.yaml"))
