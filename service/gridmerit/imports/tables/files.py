"""Open a file, and find the sheet that holds the table."""

import re
from collections.abc import Callable, Iterable
from typing import TypeVar

from gridmerit.imports.tables.delimited import read_delimited
from gridmerit.imports.tables.encoding import decode_text
from gridmerit.imports.tables.findings import NoSuchTable
from gridmerit.imports.tables.sheet import Sheet, clean, refusal
from gridmerit.model import InputWarning, InvalidInput
from gridmerit.model.faults import shown
from gridmerit.model.imports import DecimalMark, DemandImport, LossesImport, ScheduleImport, UnitsImport

DEFAULT_MAX_BYTES = 64_000_000

Imported = TypeVar("Imported", UnitsImport, DemandImport, LossesImport, ScheduleImport)


def read_file(
    body: bytes,
    read: Callable[[Sheet], Imported],
    *,
    usual_names: str,
    sheet: str | None,
    decimal: DecimalMark | None,
    max_bytes: int,
) -> Imported:
    """Apply `read` to the file's table. `usual_names` is a pattern for the name of such a table's sheet."""
    if not body.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        text, warnings = decode_text(body)
        imported = read(_with_content(read_delimited(text, decimal)))
        imported.warnings += warnings
        return imported

    from gridmerit.imports.tables.workbook import Workbook  # openpyxl is slow to load

    book = Workbook(body, max_bytes)
    shown_names = [name for name in book.names if name not in book.hidden_names] or book.names
    names = shown_names if sheet is None else [_named(sheet, book.names)]
    outcomes: dict[str, Imported | InvalidInput] = {}
    for name in names:
        try:
            outcomes[name] = read(_with_content(book.sheet(name)))
        except InvalidInput as invalid:
            outcomes[name] = invalid
    chosen, rivals = _choose(outcomes, usual_names)
    outcome = outcomes[chosen]
    if isinstance(outcome, InvalidInput):
        raise outcome
    if rivals:
        message = f"Sheet {shown(chosen)} was read, not {listing(rivals)}. Set sheet to read another."
        outcome.warnings.append(InputWarning(code="ignored_sheet", pointer="/sheet", message=message))
    return outcome


def as_json(read: Callable[[bytes], Imported], body: bytes) -> bytes:
    """What a route answers. It holds only what the file says, so that it can be edited and sent back."""
    return read(body).model_dump_json(exclude_unset=True).encode()


def listing(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(map(shown, names[:12])) + (f" and {len(names) - 12} more" if len(names) > 12 else "")


class _Empty(NoSuchTable):
    pass


def _with_content(sheet: Sheet) -> Sheet:
    if not sheet.rows:
        raise _Empty.because(f"The {'sheet' if sheet.name else 'file'} is empty; check that it was saved.")
    return sheet


def _named(wanted: str, names: list[str]) -> str:
    for name in names:
        if name.casefold() == clean(wanted).casefold():
            return name
    raise refusal(f"The workbook has no sheet {shown(wanted)}; set sheet to one of {listing(names)}.", "/sheet")


def _choose(outcomes: dict[str, Imported | InvalidInput], usual_names: str) -> tuple[str, list[str]]:
    """The sheet to answer with, and the others that could have been meant."""
    filled = [name for name, outcome in outcomes.items() if not isinstance(outcome, _Empty)]
    fitting = [name for name in filled if not isinstance(outcomes[name], NoSuchTable)]
    named = [name for name in filled if re.search(usual_names, name, re.IGNORECASE)]
    candidates = [name for name in fitting if name in named] or fitting or named or filled
    if not candidates:
        raise refusal("The workbook is empty; check that it was saved.")
    if len(candidates) > 1:
        cause = "Several sheets hold" if fitting else "No sheet seems to hold"
        raise refusal(f"{cause} such a table; set sheet to one of {listing(candidates)}.", "/sheet")
    readable = [name for name in fitting if not isinstance(outcomes[name], InvalidInput)]
    return candidates[0], [name for name in filled if name != candidates[0] and name in readable + named]
