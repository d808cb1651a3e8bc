"""A grid of cells, whichever kind of file it came from."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from datetime import date, time, timedelta
from typing import NamedTuple, Self

from gridmerit.model import Fault, InvalidInput
from gridmerit.model.faults import shown

# Room for the largest loss matrix, and for what else a workbook holds.
MOST_CELLS = 5_000_000
MOST_ROWS = 200_000

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\xad\u200b\u200e\u200f\ufeff]")


class Unreadable(NamedTuple):
    """A cell that holds no usable value. The reason completes "The cell …"."""

    reason: str


Cell = str | float | bool | date | time | timedelta | Unreadable


class Row(NamedTuple):
    number: int  # from 1, as a spreadsheet shows it
    cells: list[Cell]  # "" where empty

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def filled(self) -> list[tuple[int, Cell]]:
        return [(column, cell) for column, cell in enumerate(self.cells) if cell != ""]


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]  # without the empty ones
    name: str | None = None
    separator: str | None = None  # None for a workbook, "" for text of one column
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    turned: bool = False
    captions: list[str] = field(default_factory=list)  # titles that turning the sheet took away

    def turn(self) -> Self:
        """The sheet with its columns as rows, for a table that runs from left to right."""
        first = next((index for index, row in enumerate(self.rows) if len(row.filled()) > 1), len(self.rows))
        body = self.rows[first:]
        width, height = max((len(row.cells) for row in body), default=0), body[-1].number if body else 0
        if width * height > MOST_CELLS:
            return replace(self, rows=[])
        columns: list[list[Cell]] = [[""] * height for _ in range(width)]
        for row in body:
            for column, cell in row.filled():
                columns[column][row.number - 1] = cell
        return replace(
            self,
            rows=[Row(index + 1, cells) for index, cells in enumerate(columns) if cells.count("") < height],
            hidden_rows=frozenset(column + 1 for column in self.hidden_columns),
            hidden_columns=frozenset(number - 1 for number in self.hidden_rows),
            turned=True,
            captions=texts_of(self.rows[:first]),
        )

    def place(self, number: int | None, column: int | None) -> tuple[int | None, str | None]:
        """The row number and the column letter under which a spreadsheet shows a cell."""
        if self.turned:
            number, column = None if column is None else column + 1, None if number is None else number - 1
        return number, None if column is None else column_letter(column)


def column_letter(column: int) -> str:
    rest, last = divmod(column, 26)
    return (column_letter(rest - 1) if rest else "") + chr(ord("A") + last)


def clean(text: str) -> str:
    """Text without what the eye cannot see: padding, line breaks, control codes, and accents stored apart."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def text_of(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return "" if isinstance(cell, Unreadable) else str(cell)


def texts_of(rows: list[Row]) -> list[str]:
    return [" ".join(text_of(cell) for _, cell in row.filled())[:500] for row in rows]


def quoted(cell: Cell) -> str:
    return shown(cell if isinstance(cell, float) else text_of(cell))


def refusal(detail: str, pointer: str = "") -> InvalidInput:
    return InvalidInput([Fault(pointer, detail)])


def too_large() -> InvalidInput:
    return refusal(
        f"The file passes the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells; save the table alone in a file."
    )
