"""What the readers of a report's input assumed or doubted. A mailed report has no standard error."""

from dataclasses import dataclass, field

MOST_NOTES = 200


@dataclass
class Caveats:
    notes: list[str] = field(default_factory=list)
    # Tools and modules whose failures have no lengths.
    without_lengths: set[tuple[str, str]] = field(default_factory=set)
    # Those with several failures on one day, and no times of day to say how far apart they were.
    without_clocks: set[tuple[str, str]] = field(default_factory=set)
    # Some rows were given a time of day that they did not have.
    has_invented_times: bool = False

    def add(self, note: str) -> None:
        if len(self.notes) < MOST_NOTES and note not in self.notes:
            self.notes.append(note)
        elif len(self.notes) == MOST_NOTES:
            self.notes.append("Further notes are on standard error only.")
