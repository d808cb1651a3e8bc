"""The time columns of a demand profile: they must advance evenly, and they tell the length of a period."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

from gridmerit.imports.tables.findings import Findings
from gridmerit.imports.tables.headers import Header
from gridmerit.imports.tables.numbers import readings
from gridmerit.imports.tables.sheet import Cell, Row, quoted, text_of

DAY = 1440.0
_ROLES = {
    "minute": r"minutes?|mins?",
    "hour": r"hours?|hr|hrs|h|he|hb|hourending|stunde|heure|hora|ora|uur",
    "period": r"periods?|intervals?|steps?|timestep|slot|index|no|sp|periode|periodo|block",
    "time": r"time|t|timestamp|datetime|date|day|start|end|from|to|utc|zeit|uhrzeit|datum|tag|fecha|data|mtu|snapshot",
}
_CLOCK = re.compile(
    r"(\d{1,3})(?:[:h](\d\d)(?::(\d\d))?|(?= ?[ap]m))(?: ?([ap])m)?(?: ?(?:-|–|to) ?\d.*)?", re.IGNORECASE
)
_DATE = re.compile(r"(\d{1,4})[-./](\d{1,2})[-./](\d{1,4}),?(?:[ T](.+))?")
_NAMED_DATE = re.compile(r"(\d{1,2})[- ]([A-Za-z]{3})[a-z]*[- ](\d{2,4}),?(?: (.+))?")
_COUNT = re.compile(r"(?:he|h|hour|hr|t|p|period) ?(\d{1,4})|(\d{1,4}) ?h|(\d{1,2}) ?[-–] ?\d{1,2}", re.IGNORECASE)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


class Timing(NamedTuple):
    period_minutes: float | None = None
    start_time: datetime | None = None
    columns: tuple[int, ...] = ()  # those that were understood


class _Line(NamedTuple):
    """Each row's place in time."""

    column: int
    values: Sequence[float]
    in_minutes: bool = True
    cycle: float | None = None  # after which the values start again
    start: datetime | None = None


def time_role(header: Header) -> str | None:
    if header.measure.mw is not None or not any(re.fullmatch("|".join(_ROLES.values()), word) for word in header.words):
        return None
    words = header.words + header.asides
    return next(role for role, names in _ROLES.items() if any(re.fullmatch(names, word) for word in words))


def is_moment(cell: Cell) -> bool:
    return _clock(cell) is not None or any(_moment(cell, day_first) for day_first in (True, False))


def count_of(cell: Cell) -> float | None:
    """The number in 7, 0.25, HE07 or 7-8."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, float) and abs(cell) < 1e15 else None
    if labelled := _COUNT.fullmatch(cell):
        return float(labelled[labelled.lastindex or 0])
    point, comma, _ = readings(cell)
    return min((value for value in (point, comma) if value is not None and abs(value) < 1e15), default=None)


def read_timing(rows: list[Row], roles: dict[int, str], headers: dict[int, Header], findings: Findings) -> Timing:
    """Note a fault for each row that is missing, repeated or out of order."""
    options = [_lines(rows, roles, day_first) for day_first in (True, False)]
    understood = tuple({column for _, columns in options for column in columns})
    lines = [line for line, _ in options if line]
    if not lines:
        _check_stray_times(rows, list(roles), findings)
        return Timing(columns=understood)
    # 01/02 and 02/01 swap under the wrong order of day and month, which breaks the even steps.
    line = min(lines, key=lambda line: (len(_odd_steps(line)[1]), _odd_steps(line)[0]))
    step, odd = _odd_steps(line)
    for index, actual in odd:
        findings.fault(rows[index].number, line.column, _step_fault(rows, index, line, actual, step))
    minutes = round(step, 6) if line.in_minutes and step > 0 else None
    words = set(headers[line.column].words if line.column in headers else ())
    may_be_hours = step == 1 and len(rows) not in (48, 96, 288) and "day" not in words
    if minutes is None and len(rows) > 1 and not may_be_hours:
        message = "It does not tell the length of a period. Set period_minutes, unless that is 60."
        findings.warn("unknown_period", None, line.column, message)
    start = line.start if line.start and line.start.tzinfo else None
    if start and words & {"end", "ending", "to", "he"}:
        start = start - timedelta(minutes=minutes) if minutes and start.year > 1000 else None
    return Timing(minutes, start, understood)


def _check_stray_times(rows: list[Row], columns: list[int], findings: Findings) -> None:
    """A row without a time, among rows that have one, may be no period at all."""
    for column in columns:
        strays = [row for row in rows if count_of(row.at(column)) is None and not is_moment(row.at(column))]
        for row in strays if 2 * len(strays) < len(rows) else ():
            detail = f"{quoted(row.at(column))} is not a time like the others; correct it, or delete the row."
            findings.fault(row.number, column, detail)


def _lines(rows: list[Row], roles: dict[int, str], day_first: bool) -> tuple[_Line | None, list[int]]:
    """The most telling line that the columns make together, and the columns that could be read."""
    found: dict[str, _Line] = {}
    understood = []
    for column, role in roles.items():
        if kind_and_line := _column_line([row.at(column) for row in rows], column, role, day_first):
            kind, line = kind_and_line
            # Of "Day" and "Period", the one that moves from row to row.
            if kind not in found or _moves(line) > _moves(found[kind]):
                found[kind] = line
            understood.append(column)
    if "hour" in found and "minute" in found:
        found["hour"] = _sum(found["hour"], found["minute"])._replace(cycle=DAY)
    within_day = found.get("clock") or found.get("hour") or found.get("minute")
    if "date" in found and within_day and max(within_day.values) <= DAY:
        within_day = _sum(within_day, found["date"])
    days = found.get("date")
    daily = days if days and len(set(days.values)) == len(rows) else None
    return found.get("moment") or within_day or daily or found.get("count"), understood


def _moves(line: _Line) -> int:
    return sum(earlier != later for earlier, later in pairwise(line.values))


def _sum(one: _Line, other: _Line) -> _Line:
    return _Line(one.column, [first + second for first, second in zip(one.values, other.values, strict=True)])


def _column_line(cells: list[Cell], column: int, role: str, day_first: bool) -> tuple[str, _Line] | None:
    texts = [text_of(cell) for cell in cells]
    if all(re.fullmatch(r"\d\d?\.[0-5][05]", text) for text in texts) and any(text.endswith("30") for text in texts):
        cells = [text.replace(".", ":") for text in texts]  # 8.30 is half past eight
    if len(clocks := [clock for cell in cells if (clock := _clock(cell)) is not None]) == len(cells):
        return "clock", _Line(column, clocks, cycle=DAY)
    # A date may be written once, at the first hour of its day.
    moments = [_moment(cell, day_first) for cell in cells]
    for index, cell in enumerate(cells):
        if index and cell == "" and (earlier := moments[index - 1]) and earlier.time() == time():
            moments[index] = earlier
    known = [moment for moment in moments if moment]
    if len(known) == len(cells) and len({moment.tzinfo is None for moment in known}) == 1:
        values = [(moment - known[0]).total_seconds() / 60 for moment in known]
        kind = "moment" if any(moment.time() != time() or moment.tzinfo for moment in known) else "date"
        return kind, _Line(column, [round(value * 60) / 60 for value in values], start=known[0])
    if len(counts := [count for cell in cells if (count := count_of(cell)) is not None]) < len(cells):
        return None
    if len(counts) > 2 and _is_military(counts) and role in ("hour", "time"):
        return "clock", _Line(column, [count // 100 * 60 + count % 100 for count in counts], cycle=DAY)
    if role == "hour":
        return "hour", _Line(column, [round(count * 600) / 10 for count in counts], cycle=DAY)
    if role == "minute":
        return "minute", _Line(column, counts, cycle=60)
    restarts = counts.count(min(counts)) > 1 and max(counts) - min(counts) + 1 in (24, 48, 96, 288)
    return "count", _Line(column, counts, in_minutes=False, cycle=max(counts) - min(counts) + 1 if restarts else None)


def _is_military(counts: list[float]) -> bool:
    """Times such as 0030 and 2300."""
    return 100 <= max(counts) <= 2400 and all(count % 5 == 0 and count % 100 < 60 for count in counts)


def _odd_steps(line: _Line) -> tuple[float, list[tuple[int, float]]]:
    """The usual step, and the index and the step of each row that departs from it."""
    steps = [later - earlier for earlier, later in pairwise(line.values)]
    if line.cycle:
        steps = [step + line.cycle if step <= -line.cycle / 2 else step for step in steps]
    counts = Counter(round(step, 6) for step in steps)
    usual = max(counts, key=lambda step: (step > 0, counts[step], -step), default=0.0)
    if usual <= 0:
        return usual, [(1, usual)] if steps else []
    odd = [(index, step) for index, step in enumerate(steps, start=1) if abs(step - usual) > 0.02 * usual]
    return usual, odd[:5]


def _step_fault(rows: list[Row], index: int, line: _Line, actual: float, usual: float) -> str:
    now, before = (quoted(row.at(line.column)) for row in (rows[index], rows[index - 1]))
    if actual == 0:
        return f"{now} comes twice; give each period one row and a time of its own (with an offset, if clocks change)."
    if actual < 0:
        return f"{now} comes after {before}; sort the rows from the earliest to the latest."
    unit = " minutes" if line.in_minutes else ""
    return (
        f"{now} is {actual:g}{unit} after {before}, but the usual step is {usual:g}{unit}; "
        "add the missing rows, or correct the time (with an offset, if clocks change)."
    )


def _clock(cell: Cell) -> float | None:
    """Minutes since midnight."""
    if isinstance(cell, datetime) and cell.year <= 1900:  # how a spreadsheet keeps 24:00
        cell = cell - datetime(1899, 12, 31) if cell.tzinfo is None else ""
    if isinstance(cell, timedelta):
        return round(cell.total_seconds()) / 60
    if isinstance(cell, time):
        return round(cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6) / 60
    clock = _CLOCK.fullmatch(cell) if isinstance(cell, str) else None
    if clock is None:
        return None
    hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "p") if clock[4] else int(clock[1])
    return hour * 60 + int(clock[2] or 0) + int(clock[3] or 0) / 60


def _moment(cell: Cell, day_first: bool) -> datetime | None:
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    text = re.sub(r" ?(UTC|GMT)$", "+00:00", cell)
    try:
        if re.match(r"\d{4}-\d\d-\d\d", text):
            moment = datetime.fromisoformat(text)
            return moment if (moment.utcoffset() or timedelta()).total_seconds() % 60 == 0 else None
    except ValueError:
        pass
    try:
        return _local_moment(text, day_first)
    except (ValueError, OverflowError):
        return None


def _local_moment(text: str, day_first: bool) -> datetime | None:
    if parts := _NAMED_DATE.fullmatch(text):
        day, month, year = int(parts[1]), _MONTHS.index(parts[2].lower()) + 1, int(parts[3])
    elif parts := _DATE.fullmatch(text):
        first, second, third = int(parts[1]), int(parts[2]), int(parts[3])
        day, month, year = (first, second, third) if day_first else (second, first, third)
        if len(parts[1]) == 4:
            year, month, day = first, second, third
    else:
        return None
    minutes = _clock(parts[4]) if parts[4] else 0
    return None if minutes is None else datetime(year + 2000 * (year < 100), month, day) + timedelta(minutes=minutes)
