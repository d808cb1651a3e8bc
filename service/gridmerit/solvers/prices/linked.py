"""Prices in periods where ramps, reserve or a cap tie the units together."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gridmerit.physics import Flags, Floats, Ints, System
from gridmerit.solvers.control import Control
from gridmerit.solvers.prices.margins import Margins
from gridmerit.solvers.prices.stationary import fixed_multipliers, number_rows

if TYPE_CHECKING:
    from gridmerit.solvers.prices.redispatch import Redispatch

# The linear programs of one schedule may have this many cells in all, which takes a few tenths of a second.
CELL_BUDGET = 60_000
CELLS_PER_CALL = 400
MOST_CELLS_AT_ONCE = 5_000
LONGEST_WINDOW = 48
WINDOW_CELLS = 2_500  # a program's time grows faster than its size
LATE_SURCHARGE = 3  # once time is up, or after a cancel


class Found(NamedTuple):
    name: str
    period: int
    price: float  # NaN where no more can be had


def linked_prices(
    system: System, margins: Margins, is_open: Flags, is_convex: bool, control: Control
) -> Iterator[Found]:
    """The open periods' prices, and for a convex problem those of its tight constraints, as far as the budget goes."""
    budget = CELL_BUDGET
    for start, stop in _blocks(margins, is_convex):
        if not is_open[start:stop].any():
            continue
        block = margins.window(start, stop)
        numbers = number_rows(block)
        fixed = fixed_multipliers(system, block, numbers)
        redispatch: Redispatch | None = None
        cells = block.above.size + CELLS_PER_CALL
        for name, period, change in _questions(block, numbers, is_open[start:stop], is_convex):
            price = sum(fixed[row] * amount * (1 if row < stop - start else -1) for row, amount in change.items())
            if name == "energy" and system.shortage_price is not None and _sheds_all(block, period):
                price = np.nan
            if np.isnan(price):
                charge = cells * (LATE_SURCHARGE if control.stopped() else 1)
                if budget < charge or (is_convex and cells > MOST_CELLS_AT_ONCE):
                    continue
                budget -= charge
                redispatch = redispatch or _redispatch(system, block, numbers, control)
                price = redispatch.derivative(change)
            yield Found(name, start + period, float(price))


def _blocks(margins: Margins, is_convex: bool) -> Iterator[tuple[int, int]]:
    """Runs of periods that nothing tight joins to any other. Without multipliers to fall back on, long ones are cut."""
    count = len(margins.short)
    joined = (margins.rising | margins.falling).any(axis=1) | any(side.name == "emission" for side in margins.sides)
    window = count if is_convex else min(max(WINDOW_CELLS // margins.above.shape[1], 2), LONGEST_WINDOW)
    for start, stop in pairwise([0, *(np.flatnonzero(~joined) + 1).tolist(), count]):
        yield from pairwise([*range(start, stop, window), stop])


def _questions(
    block: Margins, numbers: dict[str, Ints], is_open: Flags, is_convex: bool
) -> Iterator[tuple[str, int, dict[int, float]]]:
    """Each price wanted, with what it adds to the numbered rows: to a demand, or to the room in a constraint."""
    for period in np.flatnonzero(is_open).tolist():
        change = {period: 1.0}
        if "loss_cap" in numbers and numbers["loss_cap"][period] >= 0:
            change[int(numbers["loss_cap"][period])] = float(block.cap_share[period])
        yield "energy", period, change
    for side in block.sides:
        if is_convex and side.name != "loss_cap":
            for period in [0] if side.name == "emission" else np.flatnonzero(side.tight).tolist():
                yield side.name, period, {int(numbers[side.name][period]): -1.0}


def _sheds_all(block: Margins, period: int) -> bool:
    demand: Floats = block.demand[period]
    return bool(demand >= 0 and block.short[period] >= demand - block.near)


def _redispatch(system: System, block: Margins, numbers: dict[str, Ints], control: Control) -> "Redispatch":
    with control.compiling():
        from gridmerit.solvers.prices.redispatch import Redispatch  # SciPy loads only for these rare cases

    return Redispatch(system, block, numbers)
