"""The multipliers that a schedule fixes, through the units that are free to move."""

import numpy as np

from gridmerit.physics import Floats, Ints, System
from gridmerit.solvers.prices.margins import Margins

MOST_ENTRIES = 4_000_000
MOST_UNKNOWNS = 600


def number_rows(margins: Margins) -> dict[str, Ints]:
    """By constraint and period, the number of its multiplier, or −1 where it is slack. The balances come first."""
    count = len(margins.short)
    numbers = {"energy": np.arange(count)}
    for side in margins.sides:
        rank = np.zeros(len(side.tight), np.int64) if side.name == "emission" else np.cumsum(side.tight) - 1
        numbers[side.name] = np.where(side.tight, count + rank, -1)
        count += int(rank[-1]) + 1
    return numbers


def fixed_multipliers(system: System, margins: Margins, numbers: dict[str, Ints]) -> Floats:
    """Each multiplier that has only one possible value; NaN for the others, and for all if the equations conflict.

    A chain is a run of one unit's periods joined by tight ramps. If the whole chain can shift both ways at one slope,
    an optimal schedule gains nothing by that shift, which is one linear equation in the multipliers.
    """
    unknowns = max(int(rows.max()) for rows in numbers.values()) + 1
    equation, count = _free_chains(margins)
    if unknowns > MOST_UNKNOWNS or count * unknowns > MOST_ENTRIES:
        return np.full(unknowns, np.nan)
    periods, units = np.nonzero(equation >= 0)
    rows = equation[periods, units]
    matrix = np.zeros((count, unknowns + 1))  # slack constraints land in the spare column
    matrix[rows, periods] = margins.delivered[periods, units]
    for side in margins.sides:
        np.add.at(matrix, (rows, numbers[side.name][periods]), -side.above[periods, units])
    slopes = np.bincount(rows, margins.above[periods, units], count)
    pinned, prices = _imbalance_prices(system, margins)
    matrix = np.concatenate([matrix[:, :-1], 1.0 * (pinned[:, None] == np.arange(unknowns))])
    return _unique_solution(matrix, np.concatenate([slopes, prices]))


def _free_chains(margins: Margins) -> tuple[Ints, int]:
    """For each period and unit, the number of its chain among those that are free, or −1; and their count."""
    smooth = margins.is_smooth()
    for side in margins.sides:
        smooth &= (side.above == side.below) | ~side.tight[:, None]
    starts = np.ones_like(smooth)
    starts[1:] = ~(margins.rising | margins.falling)
    chain = np.cumsum(starts.T).reshape(starts.T.shape).T - 1
    is_free = np.bincount(chain.ravel(), ~smooth.ravel()) == 0
    return np.where(is_free, np.cumsum(is_free) - 1, -1)[chain], int(is_free.sum())


def _imbalance_prices(system: System, margins: Margins) -> tuple[Ints, Floats]:
    """The periods whose price is set by a shortage or a surplus, and those prices."""
    prices = np.full(len(margins.short), np.nan)
    if system.shortage_price is not None:
        prices[(margins.short > margins.near) & (margins.short < margins.demand - margins.near)] = system.shortage_price
    if system.surplus_price is not None:
        prices[margins.short < -margins.near] = -system.surplus_price
    periods = np.flatnonzero(~np.isnan(prices))
    return periods, prices[periods]


def _unique_solution(matrix: Floats, wanted: Floats) -> Floats:
    unknown = np.full(matrix.shape[1], np.nan)
    if not len(wanted):
        return unknown
    sizes = np.abs(matrix).max(axis=0)
    sizes[sizes == 0] = 1.0
    left, values, right = np.linalg.svd(matrix / sizes, full_matrices=False)
    kept = values > 1e-6 * values[0]
    solution = right[kept].T @ (left[:, kept].T @ wanted / values[kept]) / sizes
    if np.abs(matrix @ solution - wanted).max() > 1e-6 * np.abs(wanted).max():
        return unknown
    return np.where((right[kept] ** 2).sum(axis=0) > 1 - 1e-12, solution, unknown)
