"""Where the parts of Kron's formula stand on a sheet: the matrix, its labels, B0, B00 and the base."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from gridmerit.imports.tables.findings import Findings, NoSuchTable
from gridmerit.imports.tables.numbers import is_number, whole_number
from gridmerit.imports.tables.sheet import Cell, Row, Sheet, quoted, text_of, texts_of
from gridmerit.imports.tables.table import is_dashes

_PARTS = {
    "b00": r"b(00|oo)|constant",
    "b0": r"b(0|o)i?|bi(0|o)|linear",
    "base_mva": r"(s|mva|system)?base(mva|power)?",
    "b": r"b|bij|bmn|bmatrix|quadratic",
}
_NO_LABEL = re.compile(r"(?i)#.*[!?A]|n/?a|nan|[-+]?inf(inity)?|\W*\d+[.,]\d[\W\d]*")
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
    part_labels: list[Line] = field(default_factory=list)
    b0_follows_rows: bool = False
    notes: list[Row] = field(default_factory=list)


def part_named(text: str) -> str | None:
    name = re.sub(r"[(\[].+[)\]]$|[\W_]", "", text[:60].casefold().replace("₀", "0"))
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, name)), None)


def find_layout(sheet: Sheet, findings: Findings) -> Layout:
    layout, section = Layout(), "b"
    side_texts = _side_texts(sheet)
    headings: set[Cell] = set()
    for row in sheet.rows:
        if not any(map(_is_value, row.cells)) and not _is_spoilt(row):
            filled = row.filled()
            section = (part_named(text_of(filled[0][1])) if len(filled) == 1 else None) or section
            headings.update(cell for _, cell in filled)
            layout.notes += [] if is_dashes(row) else [row]
            continue
        line = _line(row, side_texts, headings)
        named = part_named(line.label)
        part = section if named in (None, "b") else named or section
        if not line.columns:
            raise findings.refusal(row.number, None, "The row holds no number that can be read; correct it.")
        if part == "b":
            layout.matrix.append(line)
        else:
            layout.parts.setdefault(part, []).extend((row, column) for column in line.columns)
            layout.part_labels.append(line)
            section = section if section == "b0" else "b"
    for column in sorted(side_texts):
        if any(line.row.at(column) not in ("", line.label) for line in layout.matrix):
            findings.warn("ignored_column", None, column, "The column was ignored, as it holds no numbers.")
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


def _is_spoilt(row: Row) -> bool:
    """Whether a row without a single number is still meant to hold some."""
    first, *rest = (text_of(cell) for _, cell in row.filled())
    is_part = part_named(first) in ("b0", "b00", "base_mva")
    return bool(re.match(r"-?\d*[.,]\d+[,; ]+-?[\d.]", first)) or (is_part and bool(rest) and not part_named(rest[0]))


def _is_label(cell: Cell) -> bool:
    return isinstance(cell, str) and not is_number(cell) and not _NO_LABEL.fullmatch(cell)


def _side_texts(sheet: Sheet) -> set[int]:
    """The columns to the right of all numbers: labels, or remarks."""
    rows = [row for row in sheet.rows if any(map(_is_value, row.cells))]
    ends = (next(end for end in range(len(row.cells), 0, -1) if _is_value(row.cells[end - 1])) for row in rows)
    first = max(ends, default=0)
    return {column for row in rows for column in range(first, len(row.cells)) if row.cells[column] != ""}


def _line(row: Row, side_texts: set[int], headings: set[Cell]) -> Line:
    columns = [column for column, cell in enumerate(row.cells) if cell not in ("", "=") and column not in side_texts]
    if columns and _is_label(row.cells[columns[0]]):
        return Line(row, text_of(row.cells[columns[0]]), columns[1:])
    # Text on the right is a label if a part or a column goes by it, and else a remark.
    beside = (text_of(row.at(column)) for column in sorted(side_texts))
    return Line(row, next((text for text in beside if part_named(text) or text in headings), ""), columns)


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
    if top := lines or layout.part_labels:
        above = [row for row in layout.notes if row.number < top[0].row.number and len(row.filled()) > 1]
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
    labels = [(line.row, line.label) for line in layout.part_labels + layout.matrix[:1]]
    return [*zip(layout.notes, texts_of(layout.notes), strict=True), *labels]
