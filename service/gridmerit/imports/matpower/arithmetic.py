"""The numbers in one row of a table. A cell may be constant arithmetic, such as `135/sqrt(3)`; nothing else is."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from gridmerit.imports.matpower.messages import excerpt

CONSTANTS = {"Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan, "pi": math.pi, "true": 1, "false": 0}
RESERVED_NAMES = {*CONSTANTS, "sqrt"}
DEEPEST_NESTING = 20
LONGEST_ROW = 1_000_000

# Python's `float` also takes 1_000, "infinity" and other scripts' digits, which MATLAB does not.
_PLAIN_ROW = re.compile(r"[0-9eE.+\- \t\v,]*+")
_EMPTY_CELL = re.compile(r",[ \t\v]*+,")
_TOKEN = re.compile(
    r"(?P<blank>[ \t\v]*+)(?:(?P<number>(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eEdD][+-]?[0-9]++)?+(?![\w.]))"
    r"|(?P<other>[\w.]++|[^ \t\v]))"
)


class NotANumber(ValueError):
    """The reason why a row cannot be read."""


def row_values(row: str) -> list[float]:
    if len(row) > LONGEST_ROW:
        raise NotANumber(f"a row is longer than {LONGEST_ROW:,} characters")
    if _EMPTY_CELL.search(row):
        raise NotANumber("two commas enclose an empty cell")
    if _PLAIN_ROW.fullmatch(row):
        with suppress(ValueError):
            return list(map(float, row.replace(",", " ").split()))
    return _Row(row).cells()


def scalar_value(text: str) -> float:
    """Outside a table blanks separate nothing, just as between parentheses."""
    return _Row(text).only_cell()


class _Token(NamedTuple):
    text: str
    is_number: bool = False
    follows_blank: bool = False


_END = _Token("")


class _Row:
    """Recursive descent with MATLAB's precedence: ^, then signs, then * and /, then + and −."""

    def __init__(self, text: str) -> None:
        self._tokens: Iterator[_Token] = (
            _Token(found["number"] or found["other"], bool(found["number"]), bool(found["blank"]))
            for found in _TOKEN.finditer(text.rstrip(" \t\v"))
        )
        self._next, self._after = next(self._tokens, _END), next(self._tokens, _END)

    def cells(self) -> list[float]:
        values = []
        while self._next is not _END:
            if self._next.text == ",":
                self._take()
                continue
            values.append(self._sum(depth=0))
            if not (self._next.follows_blank or self._next.text in (",", "")):
                raise self._unexpected(self._next)
        return values

    def only_cell(self) -> float:
        value = self._sum(depth=1)
        if self._next is not _END:
            raise self._unexpected(self._next)
        return value

    def _take(self) -> _Token:
        token, self._next, self._after = self._next, self._after, next(self._tokens, _END)
        return token

    def _sum(self, depth: int) -> float:
        value = self._product(depth)
        while self._next.text in ("+", "-"):
            if depth == 0 and self._next.follows_blank and not self._after.follows_blank:
                break  # [1 -2] has two cells, while [1 - 2] and [1-2] have one
            value += self._product(depth) if self._take().text == "+" else -self._product(depth)
        return value

    def _product(self, depth: int) -> float:
        value = self._sign() * self._power(depth)
        while self._next.text in ("*", "/"):
            multiplies = self._take().text == "*"
            operand = self._sign() * self._power(depth)
            if not multiplies and operand == 0:
                raise NotANumber("a cell divides by zero")
            value = value * operand if multiplies else value / operand
        return value

    def _sign(self) -> float:
        sign = 1.0
        while self._next.text in ("+", "-"):
            sign *= -1 if self._take().text == "-" else 1
        return sign

    def _power(self, depth: int) -> float:
        value = self._operand(depth)
        if self._next.text == "^":  # a^b^c is refused: MATLAB groups it in two ways, by the signs in it
            self._take()
            value = _real_power(value, self._sign() * self._operand(depth))
        return value

    def _operand(self, depth: int) -> float:
        token = self._take()
        if token.is_number:
            return float(token.text.lower().replace("d", "e"))
        if token.text in CONSTANTS:
            return CONSTANTS[token.text]
        if token.text == "sqrt" and self._next.text == "(" and not self._next.follows_blank:
            return _real_power(self._operand(depth), 0.5)
        if token.text != "(":
            raise self._unexpected(token)
        if depth >= DEEPEST_NESTING:
            raise NotANumber(f"parentheses nest more than {DEEPEST_NESTING} deep")
        value = self._sum(depth + 1)
        if (closer := self._take()).text != ")":
            raise self._unexpected(closer)
        return value

    @staticmethod
    def _unexpected(token: _Token) -> NotANumber:
        if token is _END:
            return NotANumber("the last cell is incomplete")
        if token.text == '"':
            return NotANumber("a cell holds text")
        if not token.text.isascii():
            return NotANumber(f"{excerpt(token.text)} is not plain ASCII")
        return NotANumber(f"{excerpt(token.text)} is not a number")


def _real_power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except (ValueError, OverflowError):
        raise NotANumber(f"{base:g}^{exponent:g} is not a real number") from None
