"""A sparse QP, put together from tables of columns and rows."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gridmerit.physics.system import Flags, Floats, Ints

ABSENT = -1


class Quadratic(NamedTuple):
    """Minimise ½x'·hessian·x + cost'x, with row_low ≤ matrix·x ≤ row_high and low ≤ x ≤ high."""

    hessian: Any  # CSC, both triangles
    cost: Floats
    matrix: Any  # CSR
    row_low: Floats
    row_high: Floats
    low: Floats
    high: Floats


class Solution(NamedTuple):
    """Multipliers are positive on an upper limit, so that hessian·x + cost + matrix'·on_rows + on_columns = 0."""

    x: Floats
    on_rows: Floats
    on_columns: Floats
    is_solved: bool


class Assembly:
    """Each call takes tables that broadcast together. Entries in an `ABSENT` row or column are dropped."""

    def __init__(self) -> None:
        self._columns: list[list[Floats]] = []
        self._rows: list[list[Floats]] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._bends: list[tuple[Ints, Ints, Floats]] = []

    def columns(self, where: Flags, low: ArrayLike, high: ArrayLike, cost: ArrayLike = 0.0) -> Ints:
        return _append(self._columns, where, low, high, cost)

    def rows(self, where: Flags, low: ArrayLike, high: ArrayLike) -> Ints:
        return _append(self._rows, where, low, high)

    def enter(self, rows: Ints, columns: Ints, values: ArrayLike) -> None:
        self._entries.append(_triplets(rows, columns, values))

    def bend(self, rows: Ints, columns: Ints, values: ArrayLike) -> None:
        """Add to the Hessian."""
        self._bends.append(_triplets(rows, columns, values))

    def scaled(self, power: float, price: float) -> Quadratic:
        """The QP with columns and rows in units of `power` MW, and costs in units of `price` per MWh."""
        low, high, cost = map(np.concatenate, zip(*self._columns, strict=True))
        row_low, row_high = map(np.concatenate, zip(*self._rows, strict=True))
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csr_matrix((values, (rows, columns)), shape=(len(row_low), len(low)))
        rows, columns, values = map(np.concatenate, zip(*self._bends, strict=True))
        hessian = sparse.csc_matrix((values * (power / price), (rows, columns)), shape=(len(low), len(low)))
        return Quadratic(hessian, cost / price, matrix, row_low / power, row_high / power, low / power, high / power)


def read(values: Floats, index: Ints) -> Floats:
    """The values at a table of columns or rows; zero where absent."""
    return np.append(values, 0.0)[index]


def _append(blocks: list[list[Floats]], where: Flags, *tables: ArrayLike) -> Ints:
    start = sum(len(block[0]) for block in blocks)
    blocks.append([np.where(where, table, 0.0)[where] for table in tables])
    index = np.full(where.shape, ABSENT)
    index[where] = np.arange(start, start + len(blocks[-1][0]))
    return index


def _triplets(rows: Ints, columns: Ints, values: ArrayLike) -> tuple[Ints, Ints, Floats]:
    rows, columns, table = np.broadcast_arrays(rows, columns, np.asarray(values, float))
    kept = (rows != ABSENT) & (columns != ABSENT) & (table != 0)
    return rows[kept], columns[kept], table[kept]
