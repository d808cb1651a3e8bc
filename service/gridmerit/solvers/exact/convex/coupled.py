"""Engine 2: the whole horizon as a sparse QP, relinearised until its model of losses and curves is exact."""

from typing import NamedTuple

import numpy as np

from gridmerit.physics import emission_rates, emission_slopes
from gridmerit.physics.system import Floats
from gridmerit.solvers.control import Control
from gridmerit.solvers.exact.convex.backend import factoring_work, solve_quadratic
from gridmerit.solvers.exact.convex.polish import polish
from gridmerit.solvers.exact.convex.program import Duals, Elastic, Program
from gridmerit.solvers.exact.convex.step import Step

MOST_STEPS = 50
SETTLED_SLOPE = 1e-9  # the error of the model's slopes, as a share of the slopes
SETTLED_MW = 1e-9
CHEAP_DENSE_WORK = 3e6
MOST_DENSE_ENTRIES = 5e6
FIRST_DAMPING = 1e-3


class Point(NamedTuple):
    output: Floats
    duals: Duals


class Descent(NamedTuple):
    """Where the steps ended: the polished point, if any, and then the interior point that it came from."""

    points: tuple[Point, ...]
    is_solved: bool  # False: the last QP had no solution, and its multipliers may be a Farkas ray


def descend(program: Program, start: Point, elastic: Elastic, control: Control) -> Descent:
    """Take Newton steps. Where they stop shrinking, bring in all of `b` if it was left out, and else damp them."""
    system = program.system
    periods, units = system.period_count, system.unit_count
    has_matrix = system.losses is not None and system.losses.b is not None
    is_dense = has_matrix and periods * units**3 <= CHEAP_DENSE_WORK
    point, damping, sizes = start, 0.0, [np.inf, np.inf]
    for count in range(1, MOST_STEPS + 1):
        if control.stopped():
            break
        step = Step(program, point.output, point.duals, elastic, damping, is_dense)
        solution = solve_quadratic(step.quadratic, factoring_work(step.quadratic, periods, units, is_dense), control)
        if solution is None:
            break
        before, point = point, Point(step.output(solution), step.duals(solution))
        if not solution.is_solved:
            return Descent((point,), False)
        if _is_settled(program, before, point, damping, is_dense) or count == MOST_STEPS:
            polished = polish(step.quadratic, solution)
            exact = () if polished is None else (Point(step.output(polished), step.duals(polished)),)
            return Descent((*exact, point), True)
        sizes.append(float(np.abs(point.output - before.output).max()))
        if sizes[-1] > 0.5 * sizes[-3]:
            if has_matrix and not is_dense and periods * units**2 <= MOST_DENSE_ENTRIES:
                is_dense = True
            else:
                damping = max(4 * damping, FIRST_DAMPING)
    return Descent((point,), True)


def _is_settled(program: Program, before: Point, after: Point, damping: float, is_dense: bool) -> bool:
    """Whether the QP's model still held at its solution, both in the constraints and in the Lagrangian's slopes."""
    system, curves = program.system, program.curves
    move = after.output - before.output
    if np.abs(move).max() <= SETTLED_SLOPE * program.span:
        return True
    was, now = curves.positions(before.output), curves.positions(after.output)
    old_weight, weight = (system.emission_price + max(point.duals.emission, 0.0) for point in (before, after))
    slope = curves.slopes(now, weight)
    size = float(np.abs(slope).mean() + np.abs(after.duals.energy).mean()) or 1.0
    modelled = curves.slopes(was, weight) + np.maximum(curves.curvatures(was, old_weight), 0.0) * (now - was)
    error = np.abs(slope - modelled).max() + damping * size * np.abs(move).max() / program.span
    if system.losses is not None and (b := system.losses.b) is not None:
        bent = move @ b
        if np.abs(np.vecdot(bent, move)).max() > SETTLED_MW * min(program.span, 10.0):
            return False
        assumed = before.duals.loss_weight(system)[:, None] * (bent if is_dense else move * b.diagonal())
        error += 2 * np.abs(after.duals.loss_weight(system)[:, None] * bent - assumed).max()
    if system.max_emissions is not None:
        rates = emission_rates(system, after.output) * system.online
        tangent = emission_rates(system, before.output) * system.online + emission_slopes(system, before.output) * move
        is_near_cap = system.hours * rates.sum() > system.max_emissions
        if is_near_cap and abs((rates - tangent).sum()) > 1e-11 * np.abs(rates).sum():
            return False
    return bool(error <= SETTLED_SLOPE * size)
