"""Engine 2: the whole horizon as a sparse QP, relinearised until its model of losses and curves is exact."""

from typing import NamedTuple

import numpy as np

from gridmerit.physics import emission_rates, emission_slopes
from gridmerit.physics.system import Floats
from gridmerit.solvers.control import Control
from gridmerit.solvers.exact.convex.backend import factoring_work, solve_quadratic
from gridmerit.solvers.exact.convex.bend import MOST_DAMPING, Bend, Steering
from gridmerit.solvers.exact.convex.polish import polish
from gridmerit.solvers.exact.convex.program import Duals, Elastic, Program
from gridmerit.solvers.exact.convex.step import Step
from gridmerit.solvers.exact.scaling import typical

MOST_STEPS = 70
SETTLED_SLOPE = 1e-9  # the error of the model's slopes, as a share of the slopes
SETTLED_MW = 1e-9


class Point(NamedTuple):
    output: Floats
    duals: Duals


class Descent(NamedTuple):
    """Where the steps ended: the polished point, if any, and then the interior point that it came from."""

    points: tuple[Point, ...]
    is_solved: bool  # False: the last QP had no solution, and its multipliers may be a Farkas ray


def descend(program: Program, start: Point, elastic: Elastic, control: Control, prefers_dense: bool = False) -> Descent:
    """Solve one QP after another, each linearised at the last one's solution."""
    system, point = program.system, start
    steering = Steering(system, start.duals, prefers_dense)
    for count in range(1, MOST_STEPS + 1):
        if control.stopped():
            break
        step = Step(program, point.output, steering.bend, elastic)
        work = factoring_work(step.quadratic, system.period_count, system.unit_count, steering.bend.is_dense)
        solution = solve_quadratic(step.quadratic, work, control)
        if solution is None:
            break
        before, point = point.output, Point(step.output(solution), step.duals(solution))
        if not solution.is_solved:
            return Descent((point,), False)
        if _is_settled(program, before, point, steering.bend) or count == MOST_STEPS:
            polished = polish(step.quadratic, solution, control)
            exact = () if polished is None else (Point(step.output(polished), step.duals(polished)),)
            return Descent((*exact, point), True)
        steering.note(float(np.abs(point.output - before).max()), point.duals)
    return Descent((point,), True)


def _is_settled(program: Program, before: Floats, after: Point, bend: Bend) -> bool:
    """Whether the QP's model still held at its solution, both in the constraints and in the Lagrangian's slopes."""
    if np.abs(after.output - before).max() <= SETTLED_SLOPE * program.span:
        return True
    if not _tangents_hold(program, before, after.output):
        return False
    return bend.damping >= MOST_DAMPING or _slope_error(program, before, after, bend) <= SETTLED_SLOPE


def _tangents_hold(program: Program, before: Floats, after: Floats) -> bool:
    system, move = program.system, after - before
    b = None if system.losses is None else system.losses.b
    if b is not None and np.abs(np.vecdot(move @ b, move)).max() > SETTLED_MW * min(program.span, 10.0):
        return False
    if system.max_emissions is None:
        return True
    rates = emission_rates(system, after)[system.online]
    tangent = (emission_rates(system, before) + emission_slopes(system, before) * move)[system.online]
    is_within_cap = system.hours * rates.sum() <= system.max_emissions
    return bool(is_within_cap or abs((rates - tangent).sum()) <= 1e-11 * np.abs(rates).sum())


def _slope_error(program: Program, before: Floats, after: Point, bend: Bend) -> float:
    system, curves, move = program.system, program.curves, after.output - before
    was, now, weight = curves.positions(before), curves.positions(after.output), after.duals.emission_weight(system)
    slope = curves.slopes(now, weight)
    modelled = curves.slopes(was, weight) + np.maximum(curves.curvatures(was, bend.emission_weight), 0.0) * (now - was)
    error = np.abs(slope - modelled).max()
    if system.losses is not None and (b := system.losses.b) is not None:
        bent = move @ b
        assumed = bend.loss_weight[:, None] * (bent if bend.is_dense else move * b.diagonal())
        error += 2 * np.abs(after.duals.loss_weight(system)[:, None] * bent - assumed).max()
    size = typical(np.abs(slope)) + np.abs(after.duals.energy).mean()
    return float(error / size + bend.damping * np.abs(move).max() / program.span)
