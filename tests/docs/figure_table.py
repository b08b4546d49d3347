"""Writes the table that ends docs/reference/figures.md."""

from pathlib import Path

from e10agent.figures.catalogue import FIGURES, SERIES

PAGE = Path(__file__).parents[2] / "docs/reference/figures.md"
WHERE = {"period": "each window, reports", "report": "reports", "now": "metrics, no window"}


def page():
    rows = [(f.name, f.group, WHERE[f.scope], f.clause, f.help) for f in FIGURES]
    rows += [(s.name, s.group, "each window" if s.windowed else WHERE["now"], "", s.help) for s in SERIES]
    lines = ["| Name | Group | Where | E10 | Meaning |", "|---|---|---|---|---|"]
    lines += [f"| `{name}` | {' | '.join(rest)} |" for name, *rest in rows]
    text, mark, _ = PAGE.read_text().partition("-->\n")
    return text + mark + "\n" + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
