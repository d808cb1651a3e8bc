"""The sheets of an xlsx file, with what their values alone do not show: merged, hidden and uncomputed cells."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils.escape import unescape

# The public readers either drop merged and hidden cells, or fill in every empty one.
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from gridmerit.imports.tables.encoding import not_a_table
from gridmerit.imports.tables.sheet import (
    MOST_CELLS,
    MOST_ROWS,
    Cell,
    Row,
    Sheet,
    Unreadable,
    clean,
    refusal,
    too_large,
)
from gridmerit.model import InvalidInput

MOST_PARTS = 10_000
LAST_COLUMN = 16_384

_OTHER_ARCHIVES = {
    "content.xml": "an OpenDocument file",
    "xl/workbook.bin": "a binary .xlsb workbook",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "a Numbers document",
}
_UNCOMPUTED = Unreadable("holds a formula with no saved value; open the workbook in a spreadsheet and save it again")
_MERGED = Unreadable("is merged with another, so its number may be each one's or their total; unmerge them")


class Workbook:
    def __init__(self, body: bytes, max_bytes: int) -> None:
        self._cells_left = MOST_CELLS
        with _damage_refused():
            self._reader = reader = ExcelReader(_unpacked(body, max_bytes), read_only=True, keep_links=False)
            reader.read_manifest()
            reader.read_strings()
            reader.read_workbook()
            apply_stylesheet(reader.archive, reader.wb)
            parts = {link.target: entry for entry, link in reader.parser.find_sheets() if "worksheet" in link.Type}
            # Programs that cannot compute formulas save 0 for each, and ask the spreadsheet to compute them all.
            settings = reader.archive.read(reader.parser.workbook_part_name)
            self._awaits_computing = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
            self._percent_styles = _percent_styles(reader.wb)
        self._parts = {clean(entry.name): part for part, entry in parts.items()}
        self.names = list(self._parts)
        self.hidden_names = {clean(entry.name) for entry in parts.values() if entry.state not in (None, "visible")}

    def sheet(self, name: str) -> Sheet:
        book = self._reader.wb
        with _damage_refused(), self._reader.archive.open(self._parts[name]) as source:
            parser = _Parser(
                source, self._reader.shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
            )
            rows = sorted(self._rows(parser), key=lambda row: row.number)
            self._spread_merged(rows, parser.merged_cells.mergeCell if parser.merged_cells else ())
            return Sheet(
                rows,
                name=name if len(self.names) > 1 else None,
                hidden_rows=frozenset(int(key) for key, row in parser.row_dimensions.items() if _is_hidden(row)),
                hidden_columns=frozenset(self._hidden_columns(parser)),
            )

    def _rows(self, parser: Any) -> Iterator[Row]:
        count = 0
        for number, entries in parser.parse():
            filled = {entry["column"] - 1: cell for entry in entries if (cell := self._cell(entry)) != ""}
            if filled:
                count += 1
                self._spend(max(filled) + 1 if count <= MOST_ROWS else MOST_CELLS)
                yield Row(number, [filled.get(column, "") for column in range(max(filled) + 1)])

    def _cell(self, entry: dict[str, Any]) -> Cell:
        value = entry["value"]
        if entry["has_formula"] and (value is None or (value == 0 and self._awaits_computing)):
            return "" if entry["data_type"] == "str" else _UNCOMPUTED
        if value is None:
            return ""
        if entry["data_type"] == "e":
            return Unreadable(f"holds the error {clean(str(value))[:20]}; correct its formula")
        if isinstance(value, bool | date | time | timedelta):
            return value
        if isinstance(value, str):
            self._spend(len(value) // 100)  # a shared text costs the file nothing to repeat
            return clean(unescape(value).encode(errors="replace").decode())
        return f"{value * 100:g}%" if entry["style_id"] in self._percent_styles else float(value)

    def _spread_merged(self, rows: list[Row], areas: Any) -> None:
        """A label holds for every row that it spans. A number that spans several cells is ambiguous."""
        numbers = [row.number for row in rows]
        for area in areas:
            spanned = rows[bisect_left(numbers, area.min_row) : bisect_right(numbers, area.max_row)]
            self._spend(len(spanned) * area.max_col)
            value = spanned[0].at(area.min_col - 1) if spanned and spanned[0].number == area.min_row else ""
            if value == "":
                continue
            is_number = isinstance(value, float)
            for row in spanned:
                row.cells.extend([""] * (area.max_col - len(row.cells)))
                for column in range(area.min_col - 1, area.max_col if is_number else area.min_col):
                    if (row.number, column + 1) != (area.min_row, area.min_col):
                        row.cells[column] = _MERGED if is_number else value

    def _hidden_columns(self, parser: Any) -> Iterator[int]:
        for span in filter(_is_hidden, parser.column_dimensions.values()):
            columns = range(int(span["min"]) - 1, min(int(span["max"]), LAST_COLUMN))
            self._spend(len(columns))
            yield from columns

    def _spend(self, cells: int) -> None:
        self._cells_left -= cells
        if self._cells_left < 0:
            raise too_large()


class _Parser(WorkSheetParser):  # type: ignore[misc]
    def parse_cell(self, element: Any) -> Any:
        return super().parse_cell(element) | {"has_formula": element.find(FORMULA_TAG) is not None}


def _is_hidden(attributes: dict[str, str]) -> bool:
    return attributes.get("hidden") in ("1", "true")


def _percent_styles(book: Any) -> set[int]:
    """The styles that show 0.4 as 40%, which must not be taken for 0.4 MW."""
    formats = BUILTIN_FORMATS | dict(enumerate(book._number_formats, start=BUILTIN_FORMATS_MAX_SIZE))
    return {index for index, style in enumerate(book._cell_styles) if formats.get(style.numFmtId, "").endswith("0%")}


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about features that hold no values
            yield
    except InvalidInput:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl raise a dozen kinds between them
        raise refusal("The workbook is damaged or cut short; open it in a spreadsheet and save it again.") from error


def _unpacked(body: bytes, max_bytes: int) -> io.BytesIO:
    """A copy without compression, so that a part that lies about its size cannot swell later."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(body)) as archive, zipfile.ZipFile(copy, "w") as plain:
        parts = archive.infolist()
        _check_contents(parts, max_bytes)
        for name, part in {part.filename: part for part in parts}.items():
            with archive.open(part) as source:
                content = source.read(part.file_size)
            if b"<!ENTITY" in content.replace(b"\0", b""):
                raise refusal("The workbook defines XML entities, which can swell without end; save it again.")
            plain.writestr(name, content)
    return copy


def _check_contents(parts: list[zipfile.ZipInfo], max_bytes: int) -> None:
    size = sum(part.file_size for part in parts)
    if size > max_bytes or len(parts) > MOST_PARTS:
        raise refusal(
            f"The workbook unpacks to {size:,} bytes in {len(parts):,} parts, past the limit of {max_bytes:,} bytes "
            f"or {MOST_PARTS:,} parts; save the table alone, or as CSV."
        )
    names = {part.filename for part in parts}
    for name, kind in _OTHER_ARCHIVES.items():
        if name in names:
            raise not_a_table(kind)
    compressions = {part.compress_type for part in parts}
    if "[Content_Types].xml" not in names or compressions - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise not_a_table("a zip archive, not a workbook")
