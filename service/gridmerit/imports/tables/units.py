"""A table with one unit to a row, or to a column."""

import math
import re
from functools import partial
from typing import Any

from gridmerit.imports.tables.files import DEFAULT_MAX_BYTES, listing, read_file
from gridmerit.imports.tables.findings import Findings, NoSuchTable
from gridmerit.imports.tables.numbers import Numbers, is_number
from gridmerit.imports.tables.sheet import Row, Sheet, Unreadable, quoted, text_of
from gridmerit.imports.tables.table import Table, candidate_tables, data_rows, report_ignored
from gridmerit.imports.tables.unit_cells import read_unit
from gridmerit.imports.tables.unit_columns import Column, assign_columns
from gridmerit.imports.tables.unit_headers import advice, field_of
from gridmerit.model import DEFAULT_LIMITS, InvalidInput, Limits, Problem, Unit, parse
from gridmerit.model.imports import DecimalMark, QuadraticLetter, UnitsImport


def import_units(
    body: bytes,
    *,
    quadratic: QuadraticLetter | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    limits: Limits = DEFAULT_LIMITS,
    max_bytes: int = DEFAULT_MAX_BYTES,
) -> UnitsImport:
    """`quadratic` says which of the columns a and c is the quadratic term."""
    read = partial(_read, quadratic=quadratic, decimal=decimal, limits=limits)
    return read_file(body, read, usual_names="unit|gen|fleet|plant", sheet=sheet, decimal=decimal, max_bytes=max_bytes)


def _read(sheet: Sheet, quadratic: QuadraticLetter | None, decimal: DecimalMark | None, limits: Limits) -> UnitsImport:
    table = _find_table(sheet)
    findings = table.findings()
    columns = assign_columns(table, quadratic, findings)
    report_ignored(table, [column.position for column in columns.values()], findings, advice)
    numeric = sorted({column.position for field, column in columns.items() if field not in ("name", "online")})
    rows = _unit_rows(table, columns, numeric, findings)
    if len(rows) > limits.units:
        raise findings.refusal(None, None, f"{len(rows)} units pass the limit of {limits.units}; merge or drop some.")
    numbers = Numbers((row.at(position) for row in rows for position in numeric), decimal, findings)
    rows = _without_unlabelled_total(rows, columns, decimal, findings)
    units = [read_unit(row, columns, numbers, findings) for row in rows]
    _check_names(rows, columns, findings)
    findings.raise_faults()
    for position in numeric:
        numbers.check_grouping(rows, position)
    return UnitsImport(units=_validated(units, rows, columns, limits, findings), warnings=findings.warnings())


def _find_table(sheet: Sheet) -> Table:
    candidates = candidate_tables(sheet, field_of)
    if not any({"min_mw", "max_mw"} <= fields for fields, _ in candidates):
        candidates += candidate_tables(sheet.turn(), field_of)
    fields, table = max(candidates, key=lambda entry: len(entry[0]), default=(set(), None))
    if table is None or len(fields) < 2 or not fields & {"min_mw", "max_mw"}:
        first = max(sheet.rows[:10], key=lambda row: len(row.filled()))
        raise NoSuchTable.because(
            f"No row names the columns of a unit table; row {first.number} has "
            f"{listing(text_of(cell) for _, cell in first.filled())}. "
            "Add a header such as Unit, Pmin, Pmax, Constant, Linear, Quadratic."
        )
    return table


def _unit_rows(table: Table, columns: dict[str, Column], numeric: list[int], findings: Findings) -> list[Row]:
    rows = []
    for row in data_rows(table, numeric, findings):
        filled = row.filled()
        is_remark = len(filled) == 1 and isinstance(filled[0][1], str) and not is_number(filled[0][1])
        if is_remark and len(re.findall(r"[,;\t ]-?\d[\d.]*(?=[,;\t ]|$)", text_of(filled[0][1]))) >= 3:
            findings.fault(row.number, filled[0][0], "A whole unit seems to be in one cell; use the others' separator.")
        elif is_remark or all(row.at(position) == "" for position in numeric):
            findings.warn("ignored_row", row.number, None, f"{quoted(filled[0][1])} has no numbers, and was left out.")
        else:
            rows.append(row)
    if not rows:
        raise findings.refusal(table.header_number, None, "No unit follows the header; add a row for each.")
    return rows


def _without_unlabelled_total(
    rows: list[Row], columns: dict[str, Column], decimal: DecimalMark | None, findings: Findings
) -> list[Row]:
    """A last row whose limits are the sums of the others' is a total if it has no name, and suspect if it has."""
    if len(rows) < 3:
        return rows
    positions = [columns["min_mw"].position, columns["max_mw"].position]
    trial = Findings(findings.sheet)
    numbers = Numbers((row.at(column.position) for row in rows for column in columns.values()), decimal, trial)
    for position in positions:
        if not all(is_number(row.at(position)) for row in rows):
            return rows
        try:
            *others, last = (numbers.read(row, position) or 0.0 for row in rows)
        except InvalidInput:  # reading the units reports it
            return rows
        if not math.isclose(sum(others), last, rel_tol=1e-6):
            return rows
    name = columns.get("name")
    if name and rows[-1].at(name.position) == "" and rows[-2].at(name.position) != "":
        findings.warn("ignored_row", rows[-1].number, None, "It was left out, as the total of the rows above.")
        return rows[:-1]
    message = "Its limits are the sums of those above. It was read as a unit; delete it if it is a total."
    findings.warn("possible_total", rows[-1].number, None, message)
    return rows


def _check_names(rows: list[Row], columns: dict[str, Column], findings: Findings) -> None:
    if "name" not in columns:
        return
    position = columns["name"].position
    all_marked = all(text_of(row.at(position)).startswith("#") for row in rows)
    seen = set()
    for index, row in enumerate(rows):
        cell = row.at(position)
        name = text_of(cell) or f"G{index + 1}"
        if isinstance(cell, Unreadable):
            findings.fault(row.number, position, f"The cell {cell.reason}.")
        elif name in seen:
            findings.fault(row.number, position, f"An earlier unit is also called {quoted(name)}; rename one.")
        elif name.startswith("#") and not all_marked:
            findings.fault(row.number, position, f"{quoted(name)} may be commented out; delete the # or the unit.")
        elif cell == "":
            findings.warn("empty_cell", row.number, position, f"The unit has no name, and goes by {name}.")
        seen.add(name)


def _validated(
    units: list[dict[str, Any]], rows: list[Row], columns: dict[str, Column], limits: Limits, findings: Findings
) -> list[Unit]:
    """Apply the rules of a problem, and trace each fault back to its cell."""
    try:
        return parse(Problem, {"units": units, "demand_mw": 0}, limits).units
    except InvalidInput as invalid:
        for pointer, detail in invalid.errors:
            place = re.fullmatch(r"/units/(\d+)/?(.*)", pointer)
            path = re.sub("prohibited_zones_mw.*", "zone/", place[2]) if place else ""
            position = next((column.position for field, column in columns.items() if field.startswith(path)), None)
            findings.fault(rows[int(place[1])].number if place else None, position if path else None, detail)
        findings.raise_faults()
        raise
