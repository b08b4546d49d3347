"""Value types that the plans' input files share.

Each plan has two models of its file. `...File` is for a plan from the file alone. `...Overrides` is for a
plan from history: there every key is optional, and replaces an estimate.
"""

from typing import Annotated

from pydantic import BeforeValidator, Field

from e10agent.config.base import Share

MOST_STEPS = 2000

Fraction = Annotated[Share, Field(ge=0, le=1)]


def one_to(most: int) -> BeforeValidator:
    def check(items: object) -> object:
        if isinstance(items, list | dict) and not 1 <= len(items) <= most:
            raise ValueError(f"has {len(items):,} entries; give 1 to {most:,}")
        return items

    return BeforeValidator(check)
