"""A demand profile: one period to a row, or to a column."""

import math
import re
from functools import partial
from itertools import pairwise

from gridmerit.imports.tables.files import DEFAULT_MAX_BYTES, listing, read_file
from gridmerit.imports.tables.findings import Findings, NoSuchTable
from gridmerit.imports.tables.headers import Header, parse_header, power_mentioned
from gridmerit.imports.tables.numbers import Numbers, is_number, rescaled
from gridmerit.imports.tables.sheet import Cell, Row, Sheet, Unreadable, clean, quoted, text_of, texts_of
from gridmerit.imports.tables.table import Table, candidate_tables, data_rows, report_ignored
from gridmerit.imports.tables.times import count_of, is_moment, read_timing, time_role
from gridmerit.imports.tables.unit_headers import field_of
from gridmerit.model import DEFAULT_LIMITS, Limits
from gridmerit.model.base import LARGEST_MW
from gridmerit.model.faults import shown
from gridmerit.model.imports import DecimalMark, DemandImport

_DEMAND = re.compile(
    r"(total|system|net)?(demand|load)s?|pd|pload|consumption|last|bedarf|charge|demande|demanda|carga"
)
_NOT_DEMAND = {"factor", "price", "cost", "reactive", "shed", "shedding", "error", "id", "name", "type", "updated"}
_FAILED_VALUE = re.compile(r"(?i)#[A-Z/0]+[!?A]|n/?a|nan|-?inf(inity)?|null|none|\?+|\d[\d.,]*[^\d\s]?[\d.,]*")
_UNIT_FIELDS = {"min_mw", "max_mw"}
# With fewer periods than this, the last can be the sum of the others by chance.
FEWEST_BEFORE_A_TOTAL = 5


def import_demand(
    body: bytes,
    *,
    column: str | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    limits: Limits = DEFAULT_LIMITS,
    max_bytes: int = DEFAULT_MAX_BYTES,
) -> DemandImport:
    """`column` is the header or the letter of the column to read, where several could be the demand."""
    read = partial(_read, wanted=column, decimal=decimal, limits=limits)
    return read_file(body, read, usual_names="demand|load|profile", sheet=sheet, decimal=decimal, max_bytes=max_bytes)


def _read(sheet: Sheet, wanted: str | None, decimal: DecimalMark | None, limits: Limits) -> DemandImport:
    table = _find_table(sheet)
    findings = table.findings()
    roles = _time_columns(table)
    column = _named_column(table, wanted, findings) if wanted else _demand_column(table, roles, findings)
    roles.pop(column, None)
    rows = _period_rows(table, column, roles, findings)
    if len(rows) > limits.periods:
        detail = f"{len(rows)} periods pass the limit of {limits.periods}; split the horizon."
        raise findings.refusal(None, None, detail)
    numbers = Numbers((row.at(column) for row in rows), decimal, findings)
    scale = _scale(table, column, findings)
    values = [numbers.read(row, column, scale) or 0.0 for row in rows]
    findings.raise_faults()
    if _ends_in_total(rows, values, column, roles, findings):
        rows, values = rows[:-1], values[:-1]
    numbers.check_grouping(rows, column)
    minutes, start, time_columns = read_timing(rows, roles, table.headers, findings)
    if not time_columns:
        _report_gaps(rows, table, findings)
    if column in table.headers and table.headers[column].measure.is_energy:
        span = _energy_minutes(minutes, table, column, findings)
        values, minutes = [rescaled(energy, 60 / span) for energy in values], minutes or span
    _check_sizes(rows, values, column, findings)
    report_ignored(table, (column, *time_columns), findings, _advice)
    return DemandImport(demand_mw=values, period_minutes=minutes, start_time=start, warnings=findings.warnings())


def _role(header: Header) -> str | None:
    """`demand`, `power` for another column in MW, or a kind of time."""
    if header.measure.money or _NOT_DEMAND.intersection(header.words):
        return None
    if any(_DEMAND.fullmatch(word) for word in header.words):
        return "demand"
    return "power" if header.measure.mw is not None else time_role(header)


def _advice(header: Header) -> str:
    return "Its times could not be read, so set period_minutes unless that is 60." if time_role(header) else ""


def _find_table(sheet: Sheet) -> Table:
    """A header that names the demand, in either direction; failing that, the direction with more numbers."""
    upright = _headed_tables(sheet)
    if any({field_of(header) for header in table.headers.values()} >= _UNIT_FIELDS for _, table in upright):
        raise NoSuchTable.because("This is a table of units; a demand profile has a column called Demand (MW).")
    turned = sheet.turn()
    named = [entry for entry in upright if entry[0] & {"demand", "power"}]
    named += [entry for entry in _headed_tables(turned) if entry[0] & {"demand", "power"} and len(entry[1].rows) > 1]
    if named:
        return max(named, key=lambda entry: (not entry[1].sheet.turned, len(entry[0]), "demand" in entry[0]))[1]
    counts = [count for row in sheet.rows[:3000] if (count := sum(map(is_number, row.cells[:3000])))]
    if not counts and not any(isinstance(cell, Unreadable) for row in sheet.rows for cell in row.cells):
        raise NoSuchTable.because("The file has no numbers; a demand profile has one for each period.")
    if counts and max(counts) > max(len(counts), 2) and turned.rows and not any(roles for roles, _ in upright):
        sheet, upright = turned, _headed_tables(turned)
    first = next((index for index, row in enumerate(sheet.rows) if _holds_data(row)), 0)
    if upright and (upright[0][0] or upright[0][1].rows[0] is sheet.rows[first]):
        return upright[0][1]
    return Table(sheet, None, {}, sheet.rows[first:], sheet.captions + texts_of(sheet.rows[:first]))


def _holds_data(row: Row) -> bool:
    return any(is_number(cell) or is_moment(cell) or _is_failed_value(cell) for cell in row.cells[:3000])


def _is_failed_value(cell: Cell) -> bool:
    """A first value such as n/a is a fault, and must not pass for the header."""
    return isinstance(cell, Unreadable) or bool(isinstance(cell, str) and _FAILED_VALUE.fullmatch(cell))


def _headed_tables(sheet: Sheet) -> list[tuple[set[str], Table]]:
    """Those whose header stands right above data, and is no mere title."""
    tables = []
    for roles, table in candidate_tables(sheet, _role):
        if table.header_row is None or not table.rows or _holds_data(table.header_row):
            continue
        below = table.rows[0]
        is_title = len(table.headers) == 1 and below.filled()[-1][0] > max(table.headers)
        if not is_title and (_holds_data(below) or _is_spoilt_first_value(table)):
            tables.append((roles, table))
    return tables


def _is_spoilt_first_value(table: Table) -> bool:
    """Whether a word stands right under a plain "Demand", where it is no header of its own."""
    (column, header), below = next(iter(table.headers.items())), table.rows[0]
    is_plain = len(table.headers) == 1 and bool(_DEMAND.fullmatch("".join(header.words)))
    return is_plain and below.number - 1 == table.header_number and not _role(parse_header(text_of(below.at(column))))


def _time_columns(table: Table) -> dict[int, str]:
    roles = {}
    sample = table.rows[:3]
    for column in table.filled_columns():
        header = table.headers.get(column)
        role = _role(header) if header else None
        if role not in (None, "demand", "power"):
            roles[column] = role or ""
        elif role is None and all(is_moment(row.at(column)) for row in sample):
            roles[column] = "time"
        elif role is None and len(sample[0].filled()) > 1 and not header:
            counts = [count_of(row.at(column)) for row in sample]
            if counts in ([0, 1, 2], [1, 2, 3]) or (table.headers and counts in ([0, 1], [1, 2], [0], [1])):
                roles[column] = "period"
    return roles


def _demand_column(table: Table, times: dict[int, str], findings: Findings) -> int:
    roles = {column: _role(header) for column, header in table.headers.items()}
    numeric = [
        column
        for column in table.filled_columns()
        if column not in times and any(is_number(row.at(column)) for row in table.rows[:100])
    ]
    named = [column for column, role in roles.items() if role == "demand"]
    named = [column for column in named if column in numeric and not table.headers[column].measure.foreign] or named
    in_mw = [column for column, role in roles.items() if role == "power"]
    candidates = named or (in_mw if len(in_mw) == 1 else numeric)
    if len(candidates) != 1:
        names = listing(_column_name(table, column) for column in candidates)
        detail = f"Any of {names} could be the demand; set column to one." if candidates else "No column holds demand."
        if table.sheet.separator == "," and len(candidates) == 2 and not table.headers:
            detail += " If the commas are decimal marks, set decimal to comma."
        error = findings.refusal(table.header_number, None, detail, "column" if candidates else None)
        raise error if named or in_mw or times else NoSuchTable(error.errors)
    column = candidates[0]
    if not named and column in table.headers and not table.headers[column].is_only_measure:
        findings.warn("assumed_column", table.header_number, column, "This column was taken as the demand.")
    return column


def _column_name(table: Table, column: int) -> str:
    number, letter = table.sheet.place(None, column)
    return table.headers[column].text if column in table.headers else letter or str(number)


def _named_column(table: Table, wanted: str, findings: Findings) -> int:
    columns, name = table.filled_columns(), clean(wanted).casefold()
    titles = {column: _column_name(table, column) for column in columns}
    words = {column: " ".join(header.words) for column, header in table.headers.items()}
    letters = {column: "".join(str(part or "") for part in table.sheet.place(None, column)) for column in columns}
    for spellings in (titles, words, letters):
        matches = [column for column, spelling in spellings.items() if spelling.casefold() == name]
        if len(matches) == 1:
            return matches[0]
    names = listing(titles.values())
    detail = f"No single column is called {shown(wanted)}; set column to a column's letter, or to one of {names}."
    raise NoSuchTable(findings.refusal(table.header_number, None, detail, "column").errors)


def _period_rows(table: Table, column: int, times: dict[int, str], findings: Findings) -> list[Row]:
    values = [
        other
        for other in table.filled_columns()
        if other not in times and (other == column or _is_numeric(table, other))
    ]
    rows = data_rows(table, values, findings)
    while len(rows) > 1 and rows[-1].at(column) == "" and not _holds_data(rows[-1]) and len(rows[-1].filled()) == 1:
        last = rows.pop()
        findings.warn("ignored_row", last.number, None, f"The note {quoted(last.filled()[0][1])} was left out.")
    if not rows:
        raise findings.refusal(table.header_number, None, "No period follows the header; add a row for each.")
    return rows


def _is_numeric(table: Table, column: int) -> bool:
    return is_number(table.rows[0].at(column))


def _scale(table: Table, column: int, findings: Findings) -> float:
    header = table.headers.get(column)
    if header and (strange := header.measure.foreign):
        raise findings.refusal(table.header_number, column, f"{shown(strange)} cannot be converted; give it in MW.")
    if header and header.measure.mw is not None:
        return header.measure.mw
    if other := power_mentioned(table.captions + [cell for cell in table.rows[0].cells if isinstance(cell, str)]):
        detail = f"The table speaks of {other}, but the column has no unit; give it a header such as Demand (MW)."
        raise findings.refusal(table.header_number, column, detail)
    return 1.0


def _ends_in_total(
    rows: list[Row], values: list[float], column: int, times: dict[int, str], findings: Findings
) -> bool:
    *others, last = values
    if len(others) < 2 or last == 0 or not math.isclose(sum(others), last, rel_tol=1e-4):
        return False
    if times and all(count_of(cell := rows[-1].at(other)) is None and not is_moment(cell) for other in times):
        findings.warn("ignored_row", rows[-1].number, None, "It was left out, as the total of the rows above.")
        return True
    if not times and len(others) >= FEWEST_BEFORE_A_TOTAL:
        detail = f"{last:g} is the sum of the values before it; delete it if it is a total, or add a column of hours."
        findings.fault(rows[-1].number, column, detail)
    return False


def _report_gaps(rows: list[Row], table: Table, findings: Findings) -> None:
    """Without times, an empty row may be a period whose value is missing."""
    for row, following in pairwise(
        [table.header_row, *rows] if table.header_row and not table.has_row_of_units else rows
    ):
        if following.number > row.number + 1:
            findings.warn("ignored_row", row.number + 1, None, "It has no demand, and does not count as a period.")


def _energy_minutes(minutes: float | None, table: Table, column: int, findings: Findings) -> float:
    """The length of the period that a column of MWh is summed over."""
    known = table.headers[column].measure.minutes or minutes
    if known is None:
        message = "Each period was taken as an hour, to turn energy into MW. If it is not, add a column of times."
        findings.warn("assumed_unit", table.header_number, column, message)
    return known or 60.0


def _check_sizes(rows: list[Row], values: list[float], column: int, findings: Findings) -> None:
    for row, value in zip(rows, values, strict=True):
        if abs(value) > LARGEST_MW:
            findings.fault(row.number, column, f"{value:g} MW is past the limit of {LARGEST_MW:g}; check the unit.")
    findings.raise_faults()
