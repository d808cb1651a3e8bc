"""Read a case file as a list of plain assignments. Whatever is more than that is code, and is refused."""

import re
from itertools import islice
from typing import NamedTuple

from gridmerit.imports.matpower.arithmetic import RESERVED_NAMES
from gridmerit.imports.matpower.literals import NotALiteral, Table, Texts, read_literal
from gridmerit.imports.matpower.messages import MOST_LISTED, fault, refusal, warning
from gridmerit.imports.matpower.source import Source
from gridmerit.model import InputWarning, InvalidInput

# A version 1 file returns its tables one by one, and it is their order that says which is which.
VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")
NEVER_RUN = "Files are read as data and never run: write it out with savecase('plain.m', loadcase('this.m'))."
MOST_ASSIGNMENTS = 1000

_NAME = r"[A-Za-z]\w{0,62}+"
_BLANK = r"[ \t\v]*+"
_GAP = re.compile(r"[\s;,]*+", re.ASCII)
_STATEMENT_END = re.compile(rf"{_BLANK}(?:[;\n]|,(?![0-9])|\Z)")
_HEADER = re.compile(
    rf"function\b{_BLANK}(?:(?P<outputs>{_NAME}|\[[\w \t\v,]{{1,500}}+\]){_BLANK}={_BLANK})?"
    rf"(?P<name>\w[\w.-]{{0,199}}+){_BLANK}(?:\([\w \t\v,~]*+\))?",
    re.ASCII,
)
_ASSIGNMENT = re.compile(rf"(?P<target>{_NAME}(?:\.{_NAME}){{0,5}}+){_BLANK}={_BLANK}(?=.|\n)", re.ASCII)
_EMPTY_STRUCT = re.compile(rf"{_NAME}{_BLANK}={_BLANK}(?:struct(?:\(\))?|\[\])", re.ASCII)
_LAST_WORD = re.compile(r"(?:end|endfunction|return)\b")
_CHANGE = re.compile(
    rf"(?:^|;){_BLANK}((?:{_NAME}\.)?(?:baseMVA|bus|gen|branch|gencost|dcline){_BLANK}\([^=;\n]*+=(?!=))", re.MULTILINE
)
_BUS_TABLE = re.compile(rf"bus{_BLANK}=")


class Contents(NamedTuple):
    """What a file assigns to its case, by the names of version 2."""

    name: str | None
    fields: dict[str, Table | Texts]
    last_line: int
    warnings: list[InputWarning]


def read_contents(body: bytes) -> Contents:
    source = Source(body)
    position = _skip_gap(source, 0)
    header = _HEADER.match(source.code, position)
    outputs = re.findall(r"\w+", header["outputs"] or "") if header else []
    if len(outputs) < 2 and not _BUS_TABLE.search(source.code):
        raise _not_a_case(source, position)
    if header:
        position = _next_statement(source, position, header.end())
    variables, warnings = _read_assignments(source, position)
    last_line = source.line_at(len(source.code.rstrip()))
    return Contents(header["name"] if header else None, _fields(variables, outputs), last_line, warnings)


def _read_assignments(source: Source, position: int) -> tuple[dict[str, Table | Texts], list[InputWarning]]:
    code, count = source.code, 0
    variables: dict[str, Table | Texts] = {}
    structs: set[str] = set()
    replaced: dict[str, InputWarning] = {}
    if (empty := _EMPTY_STRUCT.match(code, position)) and _STATEMENT_END.match(code, empty.end()):
        position = _skip_gap(source, empty.end())
    while assignment := _ASSIGNMENT.match(code, position):
        target, count = assignment["target"], count + 1
        if count > MOST_ASSIGNMENTS:
            raise refusal(
                source.line_at(position), f"the file has over {MOST_ASSIGNMENTS} assignments; a case has few."
            )
        holders = [target[:index] for index, char in enumerate(target) if char == "."]
        if target in structs or any(holder in variables for holder in holders) or {target, *holders} & RESERVED_NAMES:
            break
        try:
            value, end = read_literal(source, assignment.end(), target)
        except NotALiteral:
            break
        if target in variables:
            message = f"{target} is set in line {variables[target].line} and again in line {value.line}, which counts."
            replaced[target] = warning("data_replaced", message)
        variables[target] = value
        structs.update(holders)
        position = _next_statement(source, position, end)
    while word := _LAST_WORD.match(code, position):
        position = _next_statement(source, position, word.end())
    if position < len(code):
        raise _code_refusal(source, position)
    return variables, list(replaced.values())


def _fields(variables: dict[str, Table | Texts], outputs: list[str]) -> dict[str, Table | Texts]:
    if len(outputs) > 1:
        meanings = VERSION_1_OUTPUTS if len(outputs) != 5 else (*VERSION_1_OUTPUTS[:4], outputs[4])
        return {field: variables[name] for field, name in zip(meanings, outputs, strict=False) if name in variables}
    prefix = (outputs[0] if outputs else "mpc") + "."
    fields = {name.removeprefix(prefix): value for name, value in variables.items() if name.startswith(prefix)}
    if not fields and (misplaced := next((name for name in variables if name.endswith(".bus")), None)):
        reason = f"the data is in {misplaced[:-4]}, but the case is taken from {prefix[:-1]}; use one name for both."
        raise refusal(variables[misplaced].line, reason)
    return fields if fields or outputs else variables


def _skip_gap(source: Source, position: int) -> int:
    gap = _GAP.match(source.code, position)
    assert gap is not None
    return gap.end()


def _next_statement(source: Source, start: int, end: int) -> int:
    """A statement that goes on after its value, as in `[…] / 1000`, is code."""
    if _STATEMENT_END.match(source.code, end):
        return _skip_gap(source, end)
    if source.line_at(start) == source.line_at(end):
        raise _code_refusal(source, start)
    reason = f"{source.quote(end - 1)} changes the data of line {source.line_at(start)} with code. {NEVER_RUN}"
    raise refusal(source.line_at(end), reason)


def _code_refusal(source: Source, position: int) -> InvalidInput:
    """Names the lines that change a table, if any do, rather than the code that leads up to them."""
    line_start = source.code.rfind("\n", 0, position) + 1
    changes = [found.start(1) for found in islice(_CHANGE.finditer(source.code, line_start), MOST_LISTED)]
    if not changes:
        return refusal(source.line_at(position), f"{source.quote(position)} is code, not plain data. {NEVER_RUN}")
    return InvalidInput(
        fault(source.line_at(start), f"{source.quote(start)} changes the data with code. {NEVER_RUN}")
        for start in changes
    )


def _not_a_case(source: Source, position: int) -> InvalidInput:
    if position == len(source.code):
        return refusal(1, "the file is empty, or holds only comments; send a MATPOWER case's .m file.")
    if loading := re.search(r"\bloadcase\(", source.code):
        return _code_refusal(source, loading.start())
    reason = f"this is not a MATPOWER case: it starts with {source.quote(position)} and sets no bus table (mpc.bus)."
    return refusal(source.line_at(position), reason)
