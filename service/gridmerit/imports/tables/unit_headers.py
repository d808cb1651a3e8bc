"""What people call the columns of a unit table."""

import re
from difflib import get_close_matches
from typing import NamedTuple

from gridmerit.imports.tables.headers import Header
from gridmerit.model.faults import shown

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
# Words that add nothing to a name, but only to a name of their own kind: "Ramp cost" is no ramp.
_COST_FILLERS = {"cost", "costs"}
_TERM_FILLERS = {"coefficient", "coefficients", "coeff", "coef", "term", "curve"}
_POWER_FILLERS = {"power", "output", "level", "limit", "limits", "net", "active", "real"}
_FILLERS = _COST_FILLERS | _TERM_FILLERS | _POWER_FILLERS | {"rate", "rates", "of", "the", "i", "value"}
_LETTER = re.compile(r"(?:fuel)?([a-f])i?|(alpha|beta|gamma)i?|[abc]([0-3])")
_ZONE = re.compile(
    r"(?:(?:prohibited|forbidden)(?:operating)?(?:zones?)?|pozs?|zones|zone(?=\d|low|high|min|max))(\d*)"
    r"(?:(low|lower|min|from|start)|(high|upper|max|to|end))?(\d*)"
)


class Meaning(NamedTuple):
    field: str  # a unit's field, as a path; or `letter/a`, `zone/1` or `zone/1/low`, which take more to read
    rank: int = 0  # of two columns for one field, the lower wins
    unexplained: tuple[str, ...] = ()  # words in brackets, which may change what the numbers mean


def meaning_of(header: Header) -> Meaning | None:
    for words, rest in ((header.words + header.asides, ()), (header.words, header.asides)):
        meaning = _named(words, header)
        if meaning and _suits(meaning, set(words), header):
            return meaning._replace(unexplained=tuple(word for word in rest if word not in _FILLERS))
    return None


def field_of(header: Header) -> str | None:
    meaning = meaning_of(header)
    return meaning.field if meaning else None


def advice(header: Header) -> str:
    """For a column that is ignored."""
    if field := field_of(header):
        return "Name the term that it stands for." if field.startswith("letter") else ""
    name = "".join(word for word in header.words if word not in _FILLERS)
    close = get_close_matches(name, _FIELDS, 1, 0.8) if name not in _FIELDS else []
    return f"Did you mean {shown(_FIELDS[close[0]].removeprefix('cost/').replace('/', '_'))}?" if close else ""


def _named(words: tuple[str, ...], header: Header) -> Meaning | None:
    kept = [word.replace("emissions", "emission") for word in words if word not in _FILLERS]
    name = "".join(kept)
    if (
        name in ("", "unit", "fuel", "energy")
        and ("cost" in words or header.measure.money)
        and header.measure.degree == 1
    ):
        return Meaning("cost/linear", 1)
    if field := _FIELDS.get(name):
        return Meaning(field, _NAMES[field].split().index(name) if field == "name" else name in _SECOND_BEST)
    # A term's name settles the letter beside it, as in "Quadratic (a)".
    term = "".join(word for word in kept if not _LETTER.fullmatch(word))
    if "/" in _FIELDS.get(term, "") and term not in _SECOND_BEST:
        return Meaning(_FIELDS[term])
    if letter := _LETTER.fullmatch(name):
        return Meaning(f"letter/{letter[1] or letter[2] or letter[3]}")
    if zone := _ZONE.fullmatch(name):
        return Meaning(f"zone/{zone[1] or zone[4]}" + ("/low" if zone[2] else "/high" if zone[3] else ""))
    return None


def _suits(meaning: Meaning, words: set[str], header: Header) -> bool:
    measure = header.measure
    if meaning.field.startswith(("cost/", "letter/")):
        is_investment = "fixed" in words and (measure.mw is not None or measure.foreign is not None)
        return not (words & _POWER_FILLERS or is_investment)
    if meaning.field.startswith("emission/"):
        # "CO2" may be a year's tonnes; as a rate it says "per MWh".
        is_vague = meaning.rank > 0 and not (measure.is_per_power and not header.asides)
        return not (words & (_POWER_FILLERS | _COST_FILLERS) or measure.money or is_vague)
    if meaning.field in ("name", "online"):
        return not (words & _FILLERS or measure.mw)
    return not words & (_COST_FILLERS | _TERM_FILLERS)
