"""Which column of a unit table holds which field, and by what factor it converts to MW and hours."""

from collections import defaultdict
from typing import NamedTuple

from gridmerit.imports.tables.findings import Findings
from gridmerit.imports.tables.headers import Header, power_mentioned
from gridmerit.imports.tables.numbers import readings
from gridmerit.imports.tables.sheet import text_of
from gridmerit.imports.tables.table import Table
from gridmerit.imports.tables.unit_headers import field_of, meaning_of
from gridmerit.model.faults import shown
from gridmerit.model.imports import QuadraticLetter

_DEGREES = {"constant": 0, "linear": 1, "quadratic": 2, "cubic": 3}
_DEGREES |= {"valve_amplitude": 0, "valve_frequency": 1, "exp_amplitude": 0, "exp_rate": 1}
_POLYNOMIAL = ("cost/constant", "cost/linear", "cost/quadratic", "cost/cubic")


class Column(NamedTuple):
    position: int
    scale: float = 1.0


def assign_columns(table: Table, quadratic: QuadraticLetter | None, findings: Findings) -> dict[str, Column]:
    positions = _best_columns(table, findings)
    _set_flags_aside(positions, table, findings)
    letters = {field[7:]: positions.pop(field) for field in list(positions) if field.startswith("letter/")}
    lettered = _resolve_letters(letters, positions, table, quadratic, findings)
    positions |= lettered
    if (both := positions.pop("ramp", None)) is not None:
        positions = {"ramp_up_mw_per_hour": both, "ramp_down_mw_per_hour": both} | positions
    _check_complete(positions, bool(letters) and not lettered and quadratic is None, table, findings)
    other_power = power_mentioned(
        table.captions + [table.headers[positions[limit]].text for limit in ("min_mw", "max_mw") if limit in positions]
    )
    columns = {}
    for field, position in positions.items():
        header = table.headers[position]
        scale = 1.0 if field in ("name", "online") else _scale(field, header, other_power, field in lettered)
        if isinstance(scale, str):
            findings.fault(table.header_number, position, scale)
        else:
            columns[field] = Column(position, scale)
    _check_currency([column.position for column in columns.values()], table, findings)
    findings.raise_faults()
    for position in sorted({column.position for field, column in columns.items() if field.startswith("ramp")}):
        if table.headers[position].measure.minutes is None:
            message = "The ramps were taken as per hour. If they are not, put MW/min in the header."
            findings.warn("assumed_unit", table.header_number, position, message)
    return columns


def _best_columns(table: Table, findings: Findings) -> dict[str, int]:
    ranked = defaultdict(list)
    for position, header in table.headers.items():
        if meaning := meaning_of(header):
            # Of "Plant" and "Unit", the name is the one that tells the rows apart.
            repeats = len(table.rows) - len({row.at(position) for row in table.rows}) if meaning.field == "name" else 0
            ranked[meaning.field].append(((repeats, meaning.rank), position))
    for field, rivals in ranked.items():
        rivals.sort()
        if field != "name" and len(rivals) > 1 and rivals[0][0] == rivals[1][0]:
            first = shown(table.headers[rivals[0][1]].text)
            detail = f"It means the same as {first} before it; remove or rename one of them."
            findings.fault(table.header_number, rivals[1][1], detail)
    return {field: rivals[0][1] for field, rivals in ranked.items()}


def _set_flags_aside(positions: dict[str, int], table: Table, findings: Findings) -> None:
    """Without MW in its header, "Available" or "Must run" may hold yes and no, or 1 and 0."""
    for field in ("available_mw", "must_run_mw", "max_reserve_up_mw", "max_reserve_down_mw"):
        position = positions.get(field)
        if position is None or table.headers[position].measure.mw is not None:
            continue
        texts = {text_of(row.at(position)) for row in table.rows} - {""}
        values = {reading.point if reading.point is not None else reading.comma for reading in map(readings, texts)}
        if not texts or any(value is not None and not 0 <= value <= 1 for value in values):
            continue
        del positions[field]
        if field == "available_mw" and values <= {None, 0, 1}:
            positions.setdefault("online", position)
        elif field == "available_mw":
            detail = "Its values may be shares of the capacity; give them in MW, and put (MW) in the header."
            findings.fault(table.header_number, position, detail)


def _resolve_letters(
    letters: dict[str, int], named: dict[str, int], table: Table, quadratic: QuadraticLetter | None, findings: Findings
) -> dict[str, int]:
    """The cost terms that lettered columns stand for."""
    terms = {}
    valve_letters = "".join(letter for letter in "def" if letter in letters)
    if valve_letters in ("de", "ef") and "cost/valve_amplitude" not in named:
        terms = {"cost/valve_amplitude": letters[valve_letters[0]], "cost/valve_frequency": letters[valve_letters[1]]}
    if "cost/linear" in named and "cost/quadratic" in named:
        return terms
    if "0" in letters and "1" in letters:
        return terms | {term: letters[str(power)] for power, term in enumerate(_POLYNOMIAL) if str(power) in letters}
    names = ("a", "b", "c") if {"a", "b", "c"} & set(letters) else ("alpha", "beta", "gamma")
    present = [name for name in names if name in letters]
    if not present or (names[0] == "alpha" and "cost/linear" in named):
        return terms
    if valve_letters and not terms and "cost/valve_amplitude" not in named:
        detail = (
            "The letter may be a cubic, a valve-point or an emission term; name it, as in cubic or valve_amplitude."
        )
        findings.fault(table.header_number, letters[valve_letters[0]], detail)
    if quadratic is None:
        detail = (
            f"Books disagree on whether {names[0]} or {names[2]} is the quadratic term. Set quadratic to a or c, "
            "or call the columns constant, linear and quadratic."
        )
        findings.fault(table.header_number, letters[present[0]], detail, "quadratic")
        return {}
    for name, term in zip(names if quadratic == "c" else names[::-1], _POLYNOMIAL, strict=False):
        if name in letters and term in named:
            detail = f"It gives the same term as {shown(table.headers[named[term]].text)}; remove one of them."
            findings.fault(table.header_number, letters[name], detail)
        elif name in letters:
            terms[term] = letters[name]
        elif term not in named and term != "cost/constant":
            findings.fault(table.header_number, None, f"There is no column {name} for the {term[5:]} term; add it.")
    return terms


def _check_complete(positions: dict[str, int], cost_is_pending: bool, table: Table, findings: Findings) -> None:
    missing = {
        "least output; add one called Pmin or min_mw": "min_mw" not in positions,
        "greatest output; add one called Pmax or max_mw": "max_mw" not in positions,
        "cost; add constant, linear and quadratic, or Cost ($/MWh)": not (
            {"cost/linear", "cost/quadratic"} & set(positions)
            or (cost_is_pending and any(_is_lettered(header) for header in table.headers.values()))
        ),
    }
    for what, is_missing in missing.items():
        if is_missing:
            findings.fault(table.header_number, None, f"No column gives the units' {what}.")
    for field, position in positions.items():
        for one, other in (
            ("/low", "/high"),
            ("/high", "/low"),
            ("_amplitude", "_frequency"),
            ("_frequency", "_amplitude"),
        ):
            if field.endswith(one) and "exp_" not in field and field.replace(one, other) not in positions:
                findings.fault(table.header_number, position, f"It needs a column for the {other[1:]} value; add it.")


def _check_currency(positions: list[int], table: Table, findings: Findings) -> None:
    named = [(position, money) for position in sorted(positions) if (money := table.headers[position].measure.money)]
    for position, money in named:
        if money != named[0][1]:
            detail = f"Its currency is not that of {shown(table.headers[named[0][0]].text)}; give all costs in one."
            findings.fault(table.header_number, position, detail)


def _is_lettered(header: Header) -> bool:
    return field_of(header) in {f"letter/{name}" for name in ("a", "b", "c", "alpha", "beta", "gamma")}


def _scale(field: str, header: Header, other_power: str | None, is_lettered: bool) -> float | str:
    """The factor that converts the column, or the reason why there is none."""
    measure, degree = header.measure, _DEGREES.get(field.rpartition("/")[2])
    unexplained = meaning.unexplained if (meaning := meaning_of(header)) else ()
    is_ramp = field.startswith("ramp")
    wanted = "MW/h" if is_ramp else "MW" if degree is None else ("per hour", "per MWh", "per MW²h", "per MW³h")[degree]
    if measure.foreign or unexplained:
        return f"{shown(measure.foreign or unexplained[0])} cannot be converted; give the column as {wanted}."
    if measure.mw is None and other_power and degree != 0:
        return f"The table speaks of {other_power}, but this header has no unit; add it, as in ({wanted})."
    mw = measure.mw or 1.0
    if degree is None:
        misfit = bool(measure.money) or measure.degree > 1 or measure.is_energy or (measure.minutes and not is_ramp)
        scale = mw * 60 / (measure.minutes or 60)
    else:
        # "Quadratic ($/MWh)" is a common slip and harmless; beside a letter, the unit is the only evidence.
        is_strict = is_lettered or mw != 1 or degree < 2
        misfit = measure.minutes not in (None, 60) or (
            measure.degree != degree and measure.mw is not None and is_strict
        )
        misfit = misfit or (degree > 0 and measure.mw is None and measure.minutes is not None and is_strict)
        misfit = misfit or (mw != 1 and not measure.is_per_power)
        scale = mw**-degree
    if misfit:
        advice = "check which letter is the quadratic one" if is_lettered else "correct the header"
        return f"The unit does not suit {field.removeprefix('cost/')}, which is {wanted}; {advice}."
    return scale
