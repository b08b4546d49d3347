"""A table of cells, whatever file it came from."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from e10agent.errors import BadEvent
from e10agent.files.columns.headers import Columns

# A row's number, with its cells or with the error that says why they cannot be read.
Row = tuple[int, Sequence[object] | BadEvent]


class Table(ABC):
    name: str
    columns: Columns
    # The decimal mark that the format implies, if any.
    usual_mark: str | None = "."
    # Excel's serial numbers count from 1904 in some workbooks.
    counts_from_1904 = False
    # In JSON, the columns that come from the record around a list of events.
    outer_titles = frozenset[str]()

    @abstractmethod
    def rows(self) -> Iterator[Row]:
        """Yield the rows below the header. Each call starts again at the first row."""

    @abstractmethod
    def share_read(self) -> float: ...

    def settled(self) -> None:  # noqa: B027
        """Called when the roles are final. After this, `rows` may leave out the columns that have no role."""

    def place(self, number: int) -> str:
        return f"{self.name}:{number}"

    def cells_of(self, indexes: Sequence[int]) -> Iterator[object]:
        for _, cells in self.rows():
            if not isinstance(cells, BadEvent):
                yield from (cells[index] for index in indexes if index < len(cells))
