"""Where the parts of Kron's formula stand on a sheet: the matrix, its labels, B0, B00 and the base."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from gridmerit.imports.tables.findings import Findings, NoSuchTable
from gridmerit.imports.tables.numbers import is_number, whole_number
from gridmerit.imports.tables.sheet import Cell, Row, Sheet, quoted, text_of, texts_of

_PARTS = {
    "b00": r"b(00|oo)|constant",
    "b0": r"b(0|o)i?|bi(0|o)|linear",
    "base_mva": r"(s|mva|system)?base(mva|power)?",
    "b": r"b|bij|bmn|bmatrix|quadratic",
}
_NO_LABEL = re.compile(r"(?i)#.*[!?A]|n/?a|nan|[-+]?inf(inity)?")
_LIST_HEADERS = {"i", "j", "from", "to", "row", "column", "col", "value"}


class Line(NamedTuple):
    """A row of values, apart from its label."""

    row: Row
    label: str
    columns: list[int]


@dataclass
class Layout:
    matrix: list[Line] = field(default_factory=list)
    column_labels: dict[int, str] = field(default_factory=dict)
    parts: dict[str, list[tuple[Row, int]]] = field(default_factory=dict)  # the cells of b0, b00 and base_mva
    b0_follows_rows: bool = False
    notes: list[Row] = field(default_factory=list)


def part_named(text: str) -> str | None:
    name = re.sub(r"[(\[].+[)\]]$|[\W_]", "", text[:60].casefold().replace("₀", "0"))
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, name)), None)


def find_layout(sheet: Sheet, findings: Findings) -> Layout:
    layout, section = Layout(), "b"
    for row in sheet.rows:
        line = _line(row)
        part = part_named(line.label)
        if not any(_is_value(row.at(column)) for column in line.columns):
            if len(row.filled()) == 1 and part:
                section = part
            elif len(row.filled()) > 1 and not layout.matrix:
                layout.column_labels = {column: text_of(cell) for column, cell in row.filled()}
            layout.notes.append(row)
        elif (part if part not in (None, "b") else section) == "b":
            layout.matrix.append(line)
        else:
            part = part if part and part != "b" else section
            layout.parts.setdefault(part, []).extend((row, column) for column in line.columns)
            section = section if section == "b0" else "b"
    _drop_details(layout, findings)
    if not layout.matrix and not {"b0", "b00"} & set(layout.parts):
        raise NoSuchTable.because("The file has no numbers; a loss matrix has a row and a column for each unit.")
    _take_numbered_labels(layout)
    _take_side_columns(layout)
    _take_unlabelled_tail(layout)
    if _LIST_HEADERS.issuperset(label.casefold() for label in list(layout.column_labels.values())[:2] or ["-"]):
        raise findings.refusal(None, None, "The coefficients are listed in pairs; lay them out as a square matrix.")
    return layout


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or isinstance(cell, tuple)


def _line(row: Row) -> Line:
    filled = [(column, cell) for column, cell in row.filled() if cell != "="]
    first = filled[0][1] if filled else ""
    has_label = isinstance(first, str) and not is_number(first) and not _NO_LABEL.fullmatch(first)
    return Line(row, text_of(first) if has_label else "", [column for column, _ in filled[has_label:]])


def _drop_details(layout: Layout, findings: Findings) -> None:
    """Leave out lines such as "Year, 2026" above the matrix, and totals below it."""
    lines = layout.matrix
    width = max((len(line.columns) for line in lines), default=0)
    while len(lines) > width > 1 and lines[0].label and len(lines[0].columns) == 1:
        detail = lines.pop(0)
        layout.notes.append(detail.row)
        findings.warn("ignored_row", detail.row.number, None, f"{quoted(detail.label)} was left out.")
    if lines and re.fullmatch(r"(?i)(grand )?totals?:?|sum", lines[-1].label):
        findings.warn("ignored_row", lines.pop().row.number, None, "It was left out, as the total of the rows above.")
    if lines:
        above = [row for row in layout.notes if row.number < lines[0].row.number and len(row.filled()) > 1]
        layout.column_labels = {column: text_of(cell) for column, cell in above[-1].filled()} if above else {}


def _are_counts(cells: list[Cell]) -> bool:
    """Unit or bus numbers, which coefficients never are."""
    counts = {whole_number(cell) for cell in cells}
    return len(cells) > 1 and None not in counts and len(counts) == len(cells)


def _take_numbered_labels(layout: Layout) -> None:
    lines = layout.matrix
    if not lines or all(whole_number(lines[-1].row.at(column)) is not None for column in lines[-1].columns):
        return
    head = lines[0]
    if _are_counts([head.row.at(column) for column in head.columns]):
        layout.column_labels = {column: str(whole_number(head.row.at(column))) for column in head.columns}
        lines.pop(0)
    if not any(line.label for line in lines) and _are_counts([line.row.at(line.columns[0]) for line in lines]):
        lines[:] = [Line(row, str(whole_number(row.at(columns[0]))), columns[1:]) for row, _, columns in lines]


def _take_side_columns(layout: Layout) -> None:
    for column, label in list(layout.column_labels.items()):
        part = part_named(label)
        cells = [(line.row, column) for line in layout.matrix if column in line.columns] if part else []
        if part and part != "b" and cells:
            layout.parts.setdefault(part, []).extend(cells)
            layout.b0_follows_rows |= part == "b0"
            layout.matrix = [line._replace(columns=[c for c in line.columns if c != column]) for line in layout.matrix]
    layout.matrix = [line for line in layout.matrix if line.columns]


def _take_unlabelled_tail(layout: Layout) -> None:
    """Below a square, one more row and then a lone number can only be B0 and B00."""
    lines = layout.matrix
    size = len(lines) - 2
    has_shape = size > 1 and [len(line.columns) for line in lines] == [size] * (size + 1) + [1]
    if has_shape and not (lines[-1].label or lines[-2].label or {"b0", "b00"} & set(layout.parts)):
        for part, line in (("b00", lines.pop()), ("b0", lines.pop())):
            layout.parts[part] = [(line.row, column) for column in line.columns]


def remarks(layout: Layout) -> list[tuple[Row, str]]:
    """All the text that may say what the numbers are measured in."""
    labelled = {row.number: row for cells in layout.parts.values() for row, _ in cells}
    labels = [(row, _line(row).label) for row in labelled.values()] + [
        (line.row, line.label) for line in layout.matrix[:1]
    ]
    return [*zip(layout.notes, texts_of(layout.notes), strict=True), *labels]
