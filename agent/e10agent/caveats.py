"""Notes on what was assumed while a report's input was read.

They are printed in the report itself, because a person who gets it by mail does not see standard error.
"""

from dataclasses import dataclass, field

MOST_NOTES = 200


@dataclass
class Caveats:
    notes: list[str] = field(default_factory=list)

    def add(self, note: str) -> None:
        if len(self.notes) < MOST_NOTES and note not in self.notes:
            self.notes.append(note)
        elif len(self.notes) == MOST_NOTES:
            self.notes.append("There are more notes. The command printed them on standard error.")
