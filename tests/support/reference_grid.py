"""Brute force: a good schedule found with no solver at all. Its objective is a ceiling on every true bound."""

import itertools
import math

import numpy as np

from tests.support.reference import Rules

TOLERANCE = 1e-10
GRID_POINTS = 3000  # for each period and choice of balancing unit
KEPT = 500  # for each period, when ramps tie the periods together


def brute_force(problem):
    """The least objective over a grid in which each unit in turn takes up the balance; inf if no point is valid."""
    rules = Rules(problem)
    paths, totals = rules.initial()[None, None, :], np.zeros(1)
    for period in range(len(rules.demand)):
        outputs = _candidates(rules, period)
        objectives = rules.period_objective(period, outputs, TOLERANCE)
        if period == 0:
            objectives[~rules.follows(0, rules.initial(), outputs, TOLERANCE)] = math.inf
        ranked = np.argsort(objectives)[: np.isfinite(objectives).sum()]
        if not len(ranked):
            return math.inf
        kept = np.unique(np.concatenate([ranked[: KEPT // 5], ranked[:: len(ranked) // KEPT + 1]]))
        allowed = rules.follows(period, paths[:, None, -1], outputs[None, kept], TOLERANCE)
        steps = np.where(allowed, totals[:, None], math.inf)
        paths = np.concatenate([paths[steps.argmin(axis=0)], outputs[kept, None]], axis=1)
        totals = steps.min(axis=0) + objectives[kept]
    objectives = (rules.objective(paths[index, 1:], TOLERANCE) for index in np.argsort(totals)[:50])
    return next(filter(math.isfinite, objectives), math.inf)


def _candidates(rules, period):
    count = len(rules.units)
    steps = int(GRID_POINTS ** (1 / max(count - 1, 1)))
    axes = [_axis(rules, period, index, steps) for index in range(count)]
    found = []
    for index in range(count):
        others = np.array(list(itertools.product(*axes[:index], [0.0], *axes[index + 1 :])))
        edges = _axis(rules, period, index, 2) if {"shortage_price", "surplus_price"} & set(rules.problem) else []
        for mw in [*_balancing_outputs(rules, period, index, others), *edges]:
            found.append(others.copy())
            found[-1][:, index] = mw
    outputs = np.concatenate(found)
    return outputs[((outputs >= rules.floor[period]) & (outputs <= rules.ceiling[period])).all(axis=1)]


def _axis(rules, period, index, steps):
    """Even steps, and each point at which a cost or a rule has a corner."""
    low, high = rules.floor[period, index], rules.ceiling[period, index]
    points = [*np.linspace(low, high, steps), *np.ravel(rules.units[index].get("prohibited_zones_mw", []))]
    for fuel in rules.fuels(index):
        lobe = math.pi / abs(fuel["valve_frequency"]) if fuel.get("valve_frequency") else math.inf
        points += [fuel["min_mw"], *(fuel["min_mw"] + lobe * np.arange(1, 12))]
    if period == 0:
        rise, fall = rules.ramp(0, index)
        points += [rules.initial()[index] + rise, rules.initial()[index] - fall]
    return np.unique(np.clip(points, low, high))


def _balancing_outputs(rules, period, index, others):
    """Both roots of the balance, which is quadratic in one unit's output."""
    square = rules.b[index, index]
    slope = others @ (rules.b[index] + rules.b[:, index]) + rules.b0[index] - 1
    constant = rules.demand[period] + rules.loss(others) - others.sum(axis=1)
    with np.errstate(all="ignore"):
        half = -(slope + np.copysign(np.sqrt(slope**2 - 4 * square * constant), slope)) / 2
        return constant / half, half / square
