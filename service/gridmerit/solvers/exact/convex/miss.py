"""How nearly the constraints can be met, whatever the cost. Zones are left out."""

import math
from typing import Literal, NamedTuple

import numpy as np

from gridmerit.physics import TOLERANCE_MW, balance_tolerance, emission_rates, loss_mw
from gridmerit.physics.system import Floats, System
from gridmerit.solvers.control import Control
from gridmerit.solvers.exact.convex.bound import lower_bound, proves_infeasible
from gridmerit.solvers.exact.convex.coupled import Point, descend
from gridmerit.solvers.exact.convex.program import Duals, Elastic, Program, build_program, reserve_sides, without_costs

Constraint = Literal["balance", "reserve", "reserve_up", "reserve_down", "loss_limit"]


class Miss(NamedTuple):
    """`output` misses by `mw` in `direction`, and no outputs miss by less than `at_least`.

    For a reserve, the direction is `short`; for the loss limit, `excess`.
    """

    mw: float
    direction: Literal["short", "excess"]
    at_least: float
    output: Floats


def nearest_point(costless: Program, start: Floats, control: Control) -> tuple[Floats, bool]:
    """The outputs that miss the balance, reserve and caps by least in all, and whether they prove infeasibility."""
    ones = np.ones(costless.system.period_count)
    points = descend(costless, _cold(start), Elastic(ones, ones, ones, ones, 1.0), control).points
    return points[0].output, any(proves_infeasible(costless, *point) for point in points)


def least_miss(system: System, control: Control, constraint: Constraint = "balance") -> Miss | None:
    """The least MW by which the last period misses one constraint, while all else in `system` holds.

    Costs may have any shape. `reserve` adds up both directions. None if no such outputs were found, which proves
    nothing. The figure is proven least where `at_least` reaches it; with losses it may be only locally least.
    """
    program = build_program(without_costs(system))
    last = np.append(np.full(system.period_count - 1, np.inf), 1.0)
    elastic = {
        "balance": Elastic(balance=last),
        "reserve": Elastic(reserve_up=last, reserve_down=last),
        "reserve_up": Elastic(reserve_up=last),
        "reserve_down": Elastic(reserve_down=last),
        "loss_limit": Elastic(loss_cap=last),
    }[constraint]
    descent = descend(program, _cold(program.middle()), elastic, control)
    if not descent.is_solved and system.losses is not None:
        # The tangent of the losses may have been taken too far from any schedule.
        descent = descend(program, _cold(nearest_point(program, program.middle(), control)[0]), elastic, control)
    for output, _ in descent.points:
        misses = _misses(program.system, output)
        signed = sum(float(row[-1]) for row, price in zip(misses, elastic, strict=False) if price is not None)
        if _holds_elsewhere(program.system, output, misses, elastic):
            at_least = max(_least_possible(program, point, elastic) for point in descent.points)
            direction: Literal["short", "excess"] = "excess" if signed < 0 else "short"
            return Miss(abs(signed), direction, min(at_least, abs(signed)), output)
    return None


def _cold(output: Floats) -> Point:
    """A start at which a MW lost weighs as a MW missed, so that the first step sees the losses bend."""
    return Point(output, Duals(np.ones(len(output))))


def _misses(system: System, output: Floats) -> Floats:
    """Rows in the order of `Elastic`: by period, the MW short (positive) or in excess (negative)."""
    lost = loss_mw(system, output)
    short = system.demand + lost - output.sum(axis=1)
    most_shortage = 0.0 if system.shortage_price is None else np.maximum(system.demand, 0.0)
    rows = [short - np.clip(short, 0.0 if system.surplus_price is None else -math.inf, most_shortage)]
    for reserve, sign, limit in reserve_sides(system):
        held = np.minimum(sign * (limit - output), reserve.unit_cap).sum(axis=1)
        rows.append(np.maximum(reserve.required - held, 0.0))
    rows.append(np.zeros_like(lost) if system.loss_cap is None else np.minimum(system.loss_cap - lost, 0.0))
    return np.array(rows)


def _holds_elsewhere(system: System, output: Floats, misses: Floats, elastic: Elastic) -> bool:
    allowed = np.tile(balance_tolerance(system), (len(misses), 1))
    allowed[[price is not None for price in elastic[: len(misses)]], -1] = np.inf
    change, cap = np.diff(output, axis=0), system.max_emissions
    return bool(
        (np.abs(misses) <= allowed).all()
        and (change <= system.rise[1:] + TOLERANCE_MW).all()
        and (-change <= system.fall[1:] + TOLERANCE_MW).all()
        and (cap is None or system.hours * emission_rates(system, output)[system.online].sum() <= cap + 1e-7 * abs(cap))
    )


def _least_possible(program: Program, point: Point, elastic: Elastic) -> float:
    """With no costs the bound is at most the miss times its multiplier, at any outputs that meet all else."""
    duals = point.duals
    reserves = (None if side is None else side.price for side in (duals.reserve_up, duals.reserve_down))
    pairs = zip((duals.energy, *reserves, duals.loss_cap), elastic, strict=False)
    weight = max([1.0] + [abs(float(row[-1])) for row, price in pairs if row is not None and price is not None])
    return max(lower_bound(program, *point) / program.system.hours / weight, 0.0)
