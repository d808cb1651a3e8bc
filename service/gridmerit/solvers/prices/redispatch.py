"""The cheapest first-order change of a schedule that serves one more MW, as a linear program."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from gridmerit.physics import Flags, Floats, Ints, System
from gridmerit.solvers.prices.margins import Margins

# Moves are bounded, far above the one MW asked for, so that a schedule which is not optimal still has a price.
MOST_MOVE = 1e4


class Redispatch:
    """Columns: each unit's rise, then its fall, then the changes of shortage, surplus and missing reserve."""

    def __init__(self, system: System, margins: Margins, numbers: dict[str, Ints]) -> None:
        self._margins, self._periods = margins, len(margins.short)
        self._cells = np.arange(margins.above.size).reshape(margins.above.shape)
        self._row_count = max(int(rows.max()) for rows in numbers.values()) + 1
        self._entries: list[list[Floats]] = []
        # At a kink that bends down, rising and falling at once must not look like a gain.
        slopes = np.concatenate([margins.above, -np.minimum(margins.below, margins.above)]).ravel()
        self._costs = np.where(np.isfinite(slopes), slopes, 0.0)
        self._bounds = np.column_stack([np.zeros(len(slopes)), MOST_MOVE * np.isfinite(slopes)])
        self._enter_moves(numbers["energy"][:, None], self._cells, margins.delivered, margins.delivered)
        self._shortage = self._add_imbalance(system)
        self._row_scales = np.ones(self._row_count)
        self._add_sides(numbers)
        self._add_ramps()
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        self._matrix = sparse.csr_matrix((values, (rows, columns)), shape=(self._row_count, len(self._costs)))

    def derivative(self, change: dict[int, float]) -> float:
        """The cost per hour of adding so much to each numbered row's right-hand side; NaN if it cannot be done."""
        wanted, bounds, periods = np.zeros(self._row_count), self._bounds.copy(), self._periods
        for row, amount in change.items():
            wanted[row] = amount / self._row_scales[row]
        size = np.abs(wanted).max()
        wanted /= size
        # Where all load is shed already, the new demand may be shed too.
        grows = (wanted[:periods] > 0) & (self._margins.demand >= 0)
        sheds = self._shortage[grows[: len(self._shortage)]]
        bounds[sheds, 1] = np.maximum(bounds[sheds, 1], 1 / size)
        priced = np.abs(self._costs[self._costs != 0])
        scale = np.median(priced) if len(priced) else 1.0
        limits, balances = self._matrix[periods:], self._matrix[:periods]
        found = linprog(self._costs / scale, limits, wanted[periods:], balances, wanted[:periods], bounds)
        if not found.success:
            return np.nan
        value = found.eqlin.marginals @ wanted[:periods] + found.ineqlin.marginals @ wanted[periods:]
        value += found.upper.marginals[sheds] @ (bounds[sheds, 1] - self._bounds[sheds, 1])
        return float(value * scale * size)

    def _enter(self, rows: Ints, columns: Ints, values: Floats | float) -> None:
        tables = np.broadcast_arrays(rows, columns, values)
        self._entries.append([table[tables[0] >= 0] for table in tables])

    def _enter_moves(self, rows: Ints, cells: Ints, above: Floats | float, below: Floats | float) -> None:
        self._enter(rows, cells, above)
        self._enter(rows, cells + self._cells.size, -below)

    def _add_columns(self, rows: Ints, sign: float, price: float, may_fall: Flags, may_rise: Flags) -> Ints:
        columns = len(self._costs) + np.arange(len(rows))
        self._costs = np.append(self._costs, np.full(len(rows), price))
        most = MOST_MOVE * len(self._cells[0]) * 10
        self._bounds = np.concatenate([self._bounds, np.column_stack([-most * may_fall, most * may_rise])])
        self._enter(rows, columns, sign)
        return columns

    def _add_imbalance(self, system: System) -> Ints:
        short, near, rows = self._margins.short, self._margins.near, np.arange(self._periods)
        if system.surplus_price is not None:
            self._add_columns(rows, -1.0, system.surplus_price, short < -near, np.ones(len(rows), bool))
        if system.shortage_price is None:
            return rows[:0]
        has_room = np.maximum(short, 0.0) < self._margins.demand - near
        return self._add_columns(rows, 1.0, system.shortage_price, short > near, has_room)

    def _add_sides(self, numbers: dict[str, Ints]) -> None:
        for side in self._margins.sides:
            rows, scale = numbers[side.name], float(np.abs(side.above).max()) or 1.0
            self._row_scales[rows[side.tight]] = scale
            self._enter_moves(rows[:, None], self._cells, side.above / scale, side.below / scale)
            if side.price is not None:
                self._add_columns(rows, -1.0, side.price, np.zeros(len(rows), bool), np.ones(len(rows), bool))

    def _add_ramps(self) -> None:
        for tight, sign in ((self._margins.rising, 1.0), (self._margins.falling, -1.0)):
            rows = self._row_count + np.arange(tight.sum())
            self._row_count += len(rows)
            self._enter_moves(rows, self._cells[1:][tight], sign, sign)
            self._enter_moves(rows, self._cells[:-1][tight], -sign, -sign)
