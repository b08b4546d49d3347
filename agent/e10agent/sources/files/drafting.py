"""A draft profile for tables."""

from collections import Counter
from collections.abc import Sequence

from e10agent.sources.drafts import Draft
from e10agent.sources.files.context import ReadContext
from e10agent.sources.files.forms import tables_of
from e10agent.sources.files.input_file import Input
from e10agent.sources.state_words import drafted_states


def draft_tables(sources: Sequence[Input], context: ReadContext) -> Draft:
    draft, states = Draft(), Counter[str]()
    for table in (table for source in sources for table in tables_of(source, context)):
        columns = table.columns
        draft.comments.append(f"{table.name} has the columns {columns.listing()}.")
        draft.profile["fields"] = {name: columns.title(name) for name in columns.fields if columns.has(name)}
        if columns.has("state"):
            states.update(str(cell) for cell in table.cells_of([columns.fields["state"]]) if cell != "")
    draft.profile["states"] = drafted_states(dict(states.most_common(100)))
    return draft
