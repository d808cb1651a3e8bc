"""One row of a unit table, as the plain data of a unit."""

import re
from typing import Any

from gridmerit.imports.tables.findings import Findings
from gridmerit.imports.tables.numbers import Numbers, whole_number
from gridmerit.imports.tables.sheet import Cell, Row, quoted, text_of
from gridmerit.imports.tables.unit_columns import Column

_BLANK = re.compile(r"[$€£]? ?[-–—]* ?[$€£]?")
_NO_LIMIT = {"n/a", "na", "n.a.", "none", "null", "inf", "infinity", "∞", "unlimited", "no limit"}
_YES = (
    "1",
    "true",
    "yes",
    "y",
    "on",
    "online",
    "in",
    "in service",
    "available",
    "operating",
    "wahr",
    "ja",
    "vrai",
    "oui",
)
_NO = ("0", "false", "no", "n", "off", "offline", "out", "out of service", "outage", "falsch", "nein", "faux", "non")
_ONLINE = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
# Commas part the numbers in the first two forms, and lie within them in the last two.
_ZONE_FORMS = [
    re.compile(form)
    for number, gap in ((r"(-?\d+(?:\.\d+)?)", "[,; ]"), (r"(-?\d+(?:[.,]\d+)*)", "[; ]"))
    for form in (rf"{number} ?(?:[-–—]|to|\.\.) ?{number}", rf"[\[(] ?{number} ?{gap} ?{number} ?[\])]")
]
LONGEST_ZONE_LIST = 1_000


def read_unit(row: Row, columns: dict[str, Column], numbers: Numbers, findings: Findings) -> dict[str, Any]:
    unit: dict[str, Any] = {"cost": {}}
    zones: list[list[float | None]] = []
    for field, column in columns.items():
        cell = row.at(column.position)
        if field == "name":
            unit |= {"name": text_of(cell)} if text_of(cell) else {}
        elif field == "online":
            unit |= {} if _is_online(row, column.position, findings) else {"online": False}
        elif field.startswith("zone/"):
            zones += _zones(row, field, columns, numbers, findings)
        elif _is_absent(cell, field) and not _is_required(field, row, columns):
            if field in ("cost/constant", "cost/quadratic"):
                findings.warn("empty_cell", row.number, column.position, "The cell is empty, and was taken as 0.")
        else:
            part, _, term = field.rpartition("/")
            value = (unit.setdefault(part, {}) if part else unit)[term] = numbers.read(row, *column)
            if value == 0 and field.startswith("ramp"):
                message = "A ramp of 0 keeps the unit from moving. For no limit, leave the cell empty."
                findings.warn("zero_ramp", row.number, column.position, message)
    return unit | ({"prohibited_zones_mw": zones} if zones else {})


def _is_absent(cell: Cell, field: str) -> bool:
    if not isinstance(cell, str):
        return False
    return bool(_BLANK.fullmatch(cell)) or (cell.lower() in _NO_LIMIT and not field.startswith(("cost", "emission")))


def _is_required(field: str, row: Row, columns: dict[str, Column]) -> bool:
    if field.startswith("cost/valve"):  # half a ripple is none at all
        pair = (row.at(columns[f"cost/valve_{part}"].position) for part in ("amplitude", "frequency"))
        return not all(_is_absent(cell, field) or whole_number(cell) == 0 for cell in pair)
    return field in ("min_mw", "max_mw", "cost/linear" if "cost/linear" in columns else "cost/quadratic")


def _is_online(row: Row, position: int, findings: Findings) -> bool:
    cell = row.at(position)
    word = text_of(cell).casefold() if whole_number(cell) is None else str(whole_number(cell))
    if cell == "":
        findings.warn("empty_cell", row.number, position, "The cell is empty, and the unit was taken as online.")
    elif word not in _ONLINE:
        findings.fault(row.number, position, f"{quoted(cell)} does not say whether the unit is online; use yes or no.")
    return _ONLINE.get(word, True)


def _zones(
    row: Row, field: str, columns: dict[str, Column], numbers: Numbers, findings: Findings
) -> list[list[float | None]]:
    if field.endswith("/high"):
        return []
    if field.endswith("/low"):
        edges = columns[field], columns[field.removesuffix("low") + "high"]
        if all(_is_absent(row.at(edge.position), field) for edge in edges):
            return []
        return [[numbers.read(row, *edge) for edge in edges]]
    position, scale = columns[field]
    cell = row.at(position)
    if _is_absent(cell, field) or cell == "[]":
        return []
    for form in _ZONE_FORMS if isinstance(cell, str) and len(cell) <= LONGEST_ZONE_LIST else ():
        pairs = form.findall(text_of(cell))
        if pairs and not form.sub("", text_of(cell)).replace("and", "").strip(" ,;|/&[]()"):
            return [[numbers.read(row, position, scale, text=edge) for edge in pair] for pair in pairs]
    findings.fault(row.number, position, f"{quoted(cell)} is not a list of zones; write it like 210-240; 350-380.")
    return []
