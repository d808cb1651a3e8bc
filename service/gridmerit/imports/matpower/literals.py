"""The values that a case file may assign: tables, numbers, strings and lists of names."""

import re
from array import array
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridmerit.imports.matpower.arithmetic import CONSTANTS, NotANumber, row_values, scalar_value
from gridmerit.imports.matpower.messages import refusal
from gridmerit.imports.matpower.source import STRING, Source
from gridmerit.physics import Floats

_SCALAR = re.compile(r"[^;,\n]*+")
_ROW = re.compile(r"[^;\s][^;\n]*+", re.ASCII)
_BRACKET = re.compile(r"[\[\]{}=]")
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*+")
_ONLY_STRINGS = re.compile(r'[\s,;]*+(?:"[0-9]++"[\s,;]*+)++')
_TIGHT_COMMA = re.compile(r"[0-9],[0-9]")
_BLANK_SEPARATOR = re.compile(r"[0-9][ \t]++[-0-9]")


class Table(NamedTuple):
    """Numbers, with the line of the assignment and that of each row. A single number has one row."""

    name: str
    line: int
    values: Floats
    lines: NDArray[np.intp]


class Texts(NamedTuple):
    """A string or a cell array. `values` is empty where the cells are not all strings."""

    name: str
    line: int
    values: list[str]


class NotALiteral(Exception):
    """The value is computed by code."""


def read_literal(source: Source, start: int, name: str) -> tuple[Table | Texts, int]:
    """The value that starts here, and the position after it."""
    code, line = source.code, source.line_at(start)
    if string := STRING.match(code, start):
        return Texts(name, line, [source.strings[int(string[1])]]), string.end()
    if code[start] not in "[{":
        return _scalar(source, start, name)
    end = _closing_bracket(source, start, name)
    transposed = code.startswith(("'", ".'"), end + 1)
    after = code.index("'", end) + 1 if transposed else end + 1
    if code[start] == "{" or _ONLY_STRINGS.fullmatch(code, start + 1, end):
        return Texts(name, line, _strings(source, start + 1, end)), after
    table = _table(source, start + 1, end, name)
    if transposed:
        table = Table(name, line, table.values.T, np.full(table.values.shape[1], line))
    return table, after


def _scalar(source: Source, start: int, name: str) -> tuple[Table, int]:
    found = _SCALAR.match(source.code, start)
    assert found is not None
    try:
        value = scalar_value(found[0])
    except NotANumber:
        raise NotALiteral from None
    line = source.line_at(start)
    return Table(name, line, np.array([[value]], dtype=float), np.array([line])), found.end()


def _closing_bracket(source: Source, start: int, name: str) -> int:
    awaited: list[str] = []
    for bracket in _BRACKET.finditer(source.code, start):
        if bracket[0] in "[{":
            awaited.append("]" if bracket[0] == "[" else "}")
        elif bracket[0] != awaited.pop():
            opened, reached = source.line_at(start), source.line_at(bracket.start())
            raise refusal(opened, f"{name} is still open at the `{bracket[0]}` of line {reached}; close its bracket.")
        if not awaited:
            return bracket.start()
    raise refusal(source.line_at(start), f"{name} is never closed; the file may have been cut short.")


def _strings(source: Source, start: int, end: int) -> list[str]:
    if any(word[0] not in CONSTANTS for word in _WORD.finditer(source.code, start, end)):
        raise NotALiteral
    if not _ONLY_STRINGS.fullmatch(source.code, start, end):
        return []
    return [source.strings[int(number)] for number in STRING.findall(source.code, start, end)]


def _table(source: Source, start: int, end: int, name: str) -> Table:
    opened = source.line_at(start)
    has_decimal_points = source.code.find(".", start, end) >= 0
    values, lines, widths = array("d"), array("q"), array("q")
    for row in _ROW.finditer(source.code, start, end):
        try:
            if not has_decimal_points and _TIGHT_COMMA.search(row[0]) and _BLANK_SEPARATOR.search(row[0]):
                raise NotANumber("commas seem to stand for decimal points")
            cells = row_values(row[0])
        except NotANumber as reason:
            detail = f"in {name}, {reason}: {source.quote(row.start())}. Write each cell as a number, such as -1.5e3."
            raise refusal(source.line_at(row.start()), detail) from None
        if cells:
            values.extend(cells)
            lines.append(source.line_at(row.start()))
            widths.append(len(cells))
    width = _common_width(name, np.array(widths), np.array(lines))
    return Table(name, opened, np.array(values).reshape(len(lines), width), np.array(lines, dtype=np.intp))


def _common_width(name: str, widths: NDArray[np.intp], lines: NDArray[np.intp]) -> int:
    if not len(widths):
        return 0
    counts = np.bincount(widths)
    usual = int(widths[counts[widths].argmax()])
    if len(odd := np.flatnonzero(widths != usual)):
        raise refusal(
            lines[odd[0]],
            f"this row of {name} has {widths[odd[0]]} cells but that of line {lines[(widths == usual).argmax()]} has "
            f"{usual}; give every row the same columns.",
        )
    return usual
