"""The rows of a result: each period's figures, and what holds each unit."""

from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np

from gridmerit.model import Problem
from gridmerit.physics import TOLERANCE_MW, Figures, Floats, System, cost_slopes, loss_slopes
from gridmerit.physics.audit import ramp_excesses, zone_depths
from gridmerit.solvers.prices import Prices

_LIMITS = np.array([None, "ramp_up", "ramp_down", "zone", "floor", "ceiling", "offline"], dtype=object)
_RAMP_UP, _RAMP_DOWN, _ZONE, _FLOOR, _CEILING, _OFFLINE = range(1, len(_LIMITS))


def describe_periods(
    problem: Problem, system: System, output: Floats, figures: Figures, prices: Prices
) -> list[dict[str, Any]]:
    delivered = 1 - loss_slopes(system, output)
    with np.errstate(divide="ignore"):
        penalty_factors = 1 / delivered
    columns = {
        "start_time": _start_times(problem),
        "demand_mw": system.demand.tolist(),
        "output_mw": output.tolist(),
        "cost": figures.unit_cost.sum(axis=1).tolist(),
        "loss_mw": figures.loss.tolist(),
        "shortage_mw": figures.shortage.tolist(),
        "surplus_mw": figures.surplus.tolist(),
        "marginal_price": _nullable(prices.energy),
        "reserve_up_held_mw": figures.reserve_up.held.tolist(),
        "reserve_up_shortage_mw": figures.reserve_up.shortage.tolist(),
        "reserve_up_marginal_price": _nullable(prices.reserve_up),
        "reserve_down_held_mw": figures.reserve_down.held.tolist(),
        "reserve_down_shortage_mw": figures.reserve_down.shortage.tolist(),
        "reserve_down_marginal_price": _nullable(prices.reserve_down),
        "unit_cost": figures.unit_cost.tolist(),
        "penalty_factor": _nullable(penalty_factors),
        "limited_by": _limited_by(system, output, prices.energy[:, None] * delivered),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _nullable(values: Floats) -> Any:
    known = np.isfinite(values)
    return (values + 0.0 if known.all() else np.where(known, (values + 0.0).astype(object), np.array(None))).tolist()


def _start_times(problem: Problem) -> list[datetime | None]:
    if problem.start_time is None:
        return [None] * problem.period_count
    # A fixed offset keeps periods equally long across a change of clocks.
    start = problem.start_time.replace(tzinfo=timezone(problem.start_time.utcoffset() or timedelta()))
    return [start + timedelta(minutes=problem.period_minutes * period) for period in range(problem.period_count)]


def _limited_by(system: System, output: Floats, worth: Floats) -> Any:
    """Later lines outrank earlier ones. `worth` is the price of one more MWh at each unit's terminals."""
    held = np.zeros(output.shape, dtype=np.intp)
    rising, falling = (excess >= -TOLERANCE_MW for excess in ramp_excesses(system, output))
    # A unit is also held by the ramp out of a period, when it moves early to reach the next.
    held[:-1][rising[1:]] = _RAMP_UP
    held[:-1][falling[1:]] = _RAMP_DOWN
    held[rising] = _RAMP_UP
    held[falling] = _RAMP_DOWN
    if len(system.zones.low):
        held[zone_depths(system, output) >= -TOLERANCE_MW] = _ZONE
    at_floor, at_ceiling = output <= system.floor + TOLERANCE_MW, output >= system.ceiling - TOLERANCE_MW
    held[at_ceiling] = _CEILING
    held[at_floor] = _FLOOR
    fixed = at_floor & at_ceiling
    if fixed.any():
        held[fixed & ~(cost_slopes(system, output) > worth)] = _CEILING
    held[~system.online] = _OFFLINE
    return _LIMITS[held].tolist()
