"""Says where the values of each of our columns stand in a user's table."""

from dataclasses import dataclass, field

from lotwise_client.sheets.grid.cells import Cell, Row, Table
from lotwise_client.sheets.layout.schema import Column, Sheet
from lotwise_client.sheets.tables.headers import Meaning

FIRST_CONSTANT = 2**15  # a constant stands in a column beyond all that a file can have


@dataclass(eq=False)
class ColumnSlot:
    meaning: Meaning
    table: Table
    index: int
    rows: list[Row]
    header_place: str
    column: Column = field(init=False)
    required: bool = field(init=False)  # as its column is, unless another column can stand in for it

    def __post_init__(self) -> None:
        self.column = self.meaning.column
        self.required = self.column.required

    def place(self, row: Row) -> str:
        return self.table.place(row.number, self.index) if self.index < FIRST_CONSTANT else self.header_place

    def cells(self) -> set[Cell]:
        return {row.cells[self.index] for row in self.rows if self.index in row.cells}


@dataclass
class Binding:
    sheet: Sheet
    table: Table
    rows: list[Row]  # its slots share this list
    slots: list[ColumnSlot]
    unused: dict[int, str]  # the names of the other columns
    left_out: set[int]  # the numbers of the rows that the mapping file drops, once they are ungrouped

    def slot(self, column: Column) -> ColumnSlot | None:
        return next((slot for slot in self.slots if slot.column is column), None)
