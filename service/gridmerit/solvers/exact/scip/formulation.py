"""A SCIP model's variables, in units that keep its numbers near one whatever the fleet's size."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyscipopt import Model

from gridmerit.physics import Floats, System, emission_rates
from gridmerit.solvers.exact.scaling import typical

Expression = Any  # a PySCIPOpt variable or expression, or a number

# In the model's units: a middling unit's output, and its cost for an hour.
TYPICAL_OUTPUT = 16.0
TYPICAL_COST = 200.0
MOST_STRETCH = 1e4
MOST_SPREAD = 100.0  # the largest output that the load calls for, in typical outputs


class Formulation:
    """The model, its output variables, and each variable's value at the starting schedule.

    One unit of power in the model is `mw` MW. It is a power of two, so limits convert exactly. One unit of cost
    is `money` an hour.
    """

    def __init__(self, system: System, start: Floats | None) -> None:
        self.system = system
        self.model = Model()
        self.model.hideOutput()
        low, high = system.reachable()
        self.mw = 2.0 ** round(math.log2(typical_mw(system) / TYPICAL_OUTPUT))
        self.money = _typical_cost(system) / TYPICAL_COST
        self.low, self.high = low / self.mw, np.maximum(high, low) / self.mw
        self.start = self.low if start is None else np.clip(start / self.mw, self.low, self.high)
        self._start_values: list[tuple[Expression, float]] = []
        self.output = [
            [self.variable(*cell) for cell in zip(*rows, strict=True)]
            for rows in zip(self.low, self.high, self.start, strict=True)
        ]

    def variable(self, low: float | None, high: float | None, start: float) -> Expression:
        variable = self.model.addVar(lb=low, ub=high)
        self._start_values.append((variable, start))
        return variable

    def priced(self, high: float | None, start: float, price_per_mwh: float | None) -> Expression:
        """An amount of power from 0 to `high`. SCIP may pass a variable's limit by its tolerance, so a very dear
        amount is held in a variable with finer units, where that is worth nothing.
        """
        stretch = min(max(abs(price_per_mwh or 0.0) * self.mw / (self.money * TYPICAL_COST), 1.0), MOST_STRETCH)
        return self.variable(0, None if high is None else high * stretch, start * stretch) / stretch

    def switch(self, start: bool) -> Expression:
        variable = self.model.addVar(vtype="B")
        self._start_values.append((variable, float(start)))
        return variable

    def require(self, constraint: Expression) -> None:
        self.model.addCons(constraint)

    def online_cells(self) -> Iterator[tuple[int, int]]:
        """Each period and unit in which the unit runs."""
        for period, unit in np.argwhere(self.system.online):
            yield int(period), int(unit)

    def offer_start(self) -> None:
        solution = self.model.createOrigSol()
        for variable, value in self._start_values:
            self.model.setSolVal(solution, variable, value)
        self.model.addSol(solution)

    def best_output(self) -> Floats:
        solution = self.model.getBestSol()
        values = [[self.model.getSolVal(solution, variable) for variable in row] for row in self.output]
        return np.asarray(np.clip(values, self.low, self.high) * self.mw)


def typical_mw(system: System) -> float:
    """The size of a middling unit, or the peak demand where units are far larger than they need be.

    Many tiny units do not set it: the terms of the units that serve the load would fall below SCIP's zero.
    """
    sizes, peak = np.maximum(np.abs(system.floor), np.abs(system.ceiling)).max(axis=0), np.abs(system.demand).max()
    size = max(typical(sizes), min(sizes.max(), peak) / MOST_SPREAD)
    return float(np.clip(peak, size / 1e4, size))


def _typical_cost(system: System) -> float:
    """What a middling unit's output costs for an hour."""
    segments, size = system.segments, typical_mw(system)
    swing = size * (np.abs(segments.linear) + size * (np.abs(segments.quadratic) + size * np.abs(segments.cubic)))
    emitted = np.abs(emission_rates(system, system.ceiling)).max(axis=0)[segments.unit]
    return typical(swing + segments.amplitude + system.emission_price * emitted)
