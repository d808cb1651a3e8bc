"""A schedule as CSV that is safe to open in a spreadsheet, whatever the units are called."""

import csv
import io
import unicodedata

from gridmerit.model import Result

_BEFORE_UNITS = ("demand_mw",)
_AFTER_UNITS = ("loss_mw", "shortage_mw", "surplus_mw", "cost", "marginal_price")
_FORMULA_SIGNS = "=+-@"
# Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell there and may ignore quotes.
_CELL_BREAKS = ";\t\r\n"


def schedule_csv(result: Result) -> str:
    """One row per period, and one column of MW per unit. Save it as `utf-8-sig`, or Excel garbles accents."""
    times = ("start_time",) if any(period.start_time for period in result.periods) else ()
    own_columns = {"period", *times, *_BEFORE_UNITS, *_AFTER_UNITS}
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["period", *times, *_BEFORE_UNITS, *_unit_headers(result.unit_names, own_columns), *_AFTER_UNITS])
    for index, period in enumerate(result.periods):
        start = [period.start_time.isoformat()] if period.start_time else []
        after = [getattr(period, name) for name in _AFTER_UNITS]
        writer.writerow([index, *start, period.demand_mw, *period.output_mw, *after])
    return text.getvalue()


def _unit_headers(names: list[str], taken: set[str]) -> list[str]:
    """The names as text, each made distinct from every other column."""
    headers = []
    for name in names:
        header = _as_text(name)
        while header in taken:
            header += " (unit)"
        taken.add(header)
        headers.append(header)
    return headers


def _as_text(name: str) -> str:
    """Put an apostrophe before each sign that could be the first thing in a cell."""
    characters, starts_cell = [], True
    for character in name:
        if starts_cell and unicodedata.normalize("NFKC", character)[0] in _FORMULA_SIGNS:
            characters.append("'")
        characters.append(character)
        is_skipped = character.isspace() or character == '"' or not character.isprintable()
        starts_cell = character in _CELL_BREAKS or (starts_cell and is_skipped)
    return "".join(characters)
