"""What the readers of a report's input assumed or doubted. A mailed report has no standard error."""

from dataclasses import dataclass, field

MOST_NOTES = 200


@dataclass
class Caveats:
    notes: list[str] = field(default_factory=list)

    def add(self, note: str) -> None:
        if len(self.notes) < MOST_NOTES and note not in self.notes:
            self.notes.append(note)
        elif len(self.notes) == MOST_NOTES:
            self.notes.append("Further notes are on standard error only.")
