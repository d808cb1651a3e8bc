"""Which column of a unit table holds which field, and by what factor it converts to MW and hours."""

import re
from collections import defaultdict
from difflib import get_close_matches
from typing import NamedTuple

from gridmerit.imports.tables.findings import Findings
from gridmerit.imports.tables.headers import Header, power_mentioned
from gridmerit.imports.tables.table import Table
from gridmerit.model.faults import shown
from gridmerit.model.imports import QuadraticLetter

# Names are written without spaces and filler words. After "|" come those that yield to a column with a better one.
_NAMES = {
    "name": "name unitname generatorname genname | unit units generator generators gen genid unitid generatorid duid "
    "plantname plant station stationname id unitno unitnumber genno generatorno no number label",
    "min_mw": "min minimum pmin minp pgmin mingen genmin mingeneration minimumgeneration minload minimumload "
    "mincapacity minimumcapacity minstable minimumstable minstablegeneration minimumstablegeneration minstableload "
    "minimumstableload pimin | lower ecomin economicmin economicminimum lsl",
    "max_mw": "max maximum pmax maxp pgmax maxgen genmax maxgeneration maximumgeneration maxload maximumload "
    "maxcapacity maximumcapacity pimax | upper ecomax economicmax economicmaximum hsl capacity installedcapacity "
    "ratedcapacity rated rating nameplate nameplatecapacity pnom",
    "cost/constant": "constant const noload fixed intercept",
    "cost/linear": "linear lin | marginal variable incremental srmc offer offerprice bidprice price energyprice",
    "cost/quadratic": "quadratic quad square squared marginalquadratic",
    "cost/cubic": "cubic",
    "cost/valve_amplitude": "valveamplitude valvepointamplitude amplitude valvee",
    "cost/valve_frequency": "valvefrequency valvepointfrequency valvefreq valvef",
    "ramp_up_mw_per_hour": "rampup upramp ur ru maxrampup rampingup",
    "ramp_down_mw_per_hour": "rampdown downramp dr rd maxrampdown rampingdown rampdn",
    "ramp": "ramp ramping maxramp rampupdown",
    "initial_mw": "initial p0 pi0 pg0 pinit pinitial initialp initialgeneration | current previous",
    "online": "online inservice service on committed | status",
    "available_mw": "available availablecapacity",
    "must_run_mw": "mustrun",
    "max_reserve_up_mw": "maxreserveup reserveupmax | reserveup",
    "max_reserve_down_mw": "maxreservedown reservedownmax | reservedown",
    "emission/constant": "emissionconstant",
    "emission/linear": "emissionlinear | emission emissionfactor emissionintensity co2 co2emission co2intensity",
    "emission/quadratic": "emissionquadratic",
    "emission/exp_amplitude": "emissionexpamplitude expamplitude",
    "emission/exp_rate": "emissionexp exp",
}
_FIELDS = {name: field for field, names in _NAMES.items() for name in names.split()}
_SECOND_BEST = {name for names in _NAMES.values() for name in names.partition("|")[2].split()}
_FILLERS = {"cost", "costs", "coefficient", "coefficients", "coeff", "coef", "term", "limit", "limits", "rate", "rates"}
_FILLERS |= {"power", "output", "level", "net", "active", "real", "of", "the", "i", "value", "curve"}
_LETTER = re.compile(r"(?:fuel)?([a-f])i?|(alpha|beta|gamma)i?|[abc]([0-3])")
_ZONE = re.compile(
    r"(?:(?:prohibited|forbidden)(?:operating)?(?:zones?)?|pozs?|zones|zone(?=\d|low|high|min|max))(\d*)"
    r"(?:(low|lower|min|from|start)|(high|upper|max|to|end))?(\d*)"
)
_DEGREES = {"constant": 0, "linear": 1, "quadratic": 2, "cubic": 3}
_DEGREES |= {"valve_amplitude": 0, "valve_frequency": 1, "exp_amplitude": 0, "exp_rate": 1}
_POLYNOMIAL = ("cost/constant", "cost/linear", "cost/quadratic", "cost/cubic")


class Column(NamedTuple):
    position: int
    scale: float = 1.0


def field_of(header: Header) -> str | None:
    """A unit's field, as a path; or `letter/a`, `zone/1` or `zone/1/low`, which take more to read."""
    return _identify(header)[0]


def _identify(header: Header) -> tuple[str | None, str, tuple[str, ...]]:
    """The field, the name under which it was found, and the words in brackets that are left unexplained."""
    for words, rest in ((header.words + header.asides, ()), (header.words, header.asides)):
        kept = [word.replace("emissions", "emission") for word in words if word not in _FILLERS]
        # A name settles the letter beside it, as in "Quadratic (a)".
        for name in ("".join(kept), "".join(word for word in kept if not _LETTER.fullmatch(word))):
            if (
                name in _FIELDS
                and (name == "".join(kept) or "/" in _FIELDS[name])
                and not _is_bare_emission(name, kept)
            ):
                return _FIELDS[name], name, rest
        name = "".join(kept)
        if letter := _LETTER.fullmatch(name):
            return f"letter/{letter[1] or letter[2] or letter[3]}", name, rest
        if zone := _ZONE.fullmatch(name):
            return f"zone/{zone[1] or zone[4]}" + ("/low" if zone[2] else "/high" if zone[3] else ""), name, rest
        if name in ("", "fuel", "energy") and "cost" in words and header.measure.degree == 1:
            return "cost/linear", "price", rest
    return None, "", ()


def _is_bare_emission(name: str, words: list[str]) -> bool:
    """In "Emission a", no name settles the letter."""
    return name in _SECOND_BEST and name != "".join(words) and _FIELDS[name].startswith("emission")


def advice(header: Header) -> str:
    field, name, _ = _identify(header)
    if field:
        return "Other columns give that." if not field.startswith("letter") else "Name the term that it stands for."
    close = get_close_matches("".join(word for word in header.words if word not in _FILLERS), _FIELDS, 1, 0.8)
    return f"Did you mean {shown(_FIELDS[close[0]].removeprefix('cost/').replace('/', '_'))}?" if close else name


def assign_columns(table: Table, quadratic: QuadraticLetter | None, findings: Findings) -> dict[str, Column]:
    positions = _best_columns(table, findings)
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
        field, name, _ = _identify(header)
        if field == "name":
            # Of "Plant" and "Unit", the one that tells the rows apart.
            repeats = len(table.rows) - len({row.at(position) for row in table.rows})
            ranked[field].append((repeats * 100 + _NAMES[field].split().index(name), position))
        elif field:
            ranked[field].append((name in _SECOND_BEST, position))
    for field, rivals in ranked.items():
        rivals.sort()
        if field != "name" and len(rivals) > 1 and rivals[0][0] == rivals[1][0]:
            first = shown(table.headers[rivals[0][1]].text)
            detail = f"It means the same as {first} before it; remove or rename one of them."
            findings.fault(table.header_number, rivals[1][1], detail)
    return {field: rivals[0][1] for field, rivals in ranked.items()}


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
    unexplained = [word for word in _identify(header)[2] if word not in _FILLERS]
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
