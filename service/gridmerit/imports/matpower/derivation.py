"""Expand the loss, dispatch, and expand again at the new point, until the dispatch settles."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridmerit import solvers
from gridmerit.imports.matpower.expansion import Formula, expand_loss
from gridmerit.imports.matpower.loadflow import flat_voltage, follow, loss_mw, solve_flow
from gridmerit.imports.matpower.network import Network, Phasors
from gridmerit.model import Losses, Problem, Request, Result
from gridmerit.model.base import LARGEST_AMOUNT, LARGEST_MW
from gridmerit.model.network import LoadFlowCheck, LoadLevel
from gridmerit.physics import Floats

LOAD_FRACTIONS = (0.8, 1.1)
MOST_EXPANSIONS = 40
MOST_HALVINGS = 8
SETTLED_MW = 1e-4
SETTLED_COST = 1e-6


class NoFormula(Exception):
    """The reason why the losses cannot be derived."""


class Point(NamedTuple):
    """Outputs with their load flow, in which the loads scale to take up the balance."""

    output_mw: Floats
    voltage: Phasors
    imbalance_mw: float


class Derived(NamedTuple):
    problem: Problem
    check: LoadFlowCheck
    voltage: Phasors | None  # at the cheapest dispatch; None if no dispatch meets the load


@dataclass(frozen=True)
class Derivation:
    network: Network
    lossless: Problem
    deadline: float

    def run(self, stated_mw: Floats) -> Derived:
        point, last_cost = self._first_point(stated_mw), np.inf
        for count in range(1, MOST_EXPANSIONS + 1):
            formula = self._expand(point)
            problem = self._with_losses(formula)
            result = self._dispatch(problem)
            aim = np.array(result.periods[0].output_mw) if result.periods else self._nearest_limits(point, formula)
            if result.total_cost is None and np.array_equal(aim, point.output_mw):
                return Derived(problem, self._check(problem, formula, point, count), None)
            point = self._towards(point, aim)
            cost = np.inf if result.total_cost is None else result.total_cost
            is_balanced = point.output_mw is aim and abs(point.imbalance_mw) < SETTLED_MW
            if is_balanced and abs(cost - last_cost) < SETTLED_COST * max(abs(cost), 1):
                return Derived(problem, self._check(problem, formula, point, count), point.voltage)
            last_cost = cost
        raise NoFormula(
            f"the dispatch and the load flow do not settle in {MOST_EXPANSIONS} rounds: they still differ by "
            f"{abs(point.imbalance_mw):.3g} MW, at a lowest voltage of {np.abs(point.voltage).min():.3f} p.u."
        )

    def _first_point(self, stated_mw: Floats) -> Point:
        network = self.network
        for output in self._first_outputs(stated_mw):
            for start in (network.stated_voltage, flat_voltage(network)):
                self._mind_the_time()
                if flow := follow(network, start, network.injection(output), network.across_loads()):
                    return Point(output, flow.voltage, flow.extra_load * network.base_mva)
        raise NoFormula(
            "the load flow does not converge, neither at the file's outputs nor with the load shared among the units; "
            "check the impedances, the loads and the voltage set-points."
        )

    def _first_outputs(self, stated_mw: Floats) -> Iterator[Floats]:
        demand = self.network.demand_mw
        if 0.9 * demand <= stated_mw.sum() <= 1.2 * demand:
            yield stated_mw
        low, high = self._limits()
        yield low + (high - low) * np.clip((demand - low.sum()) / max((high - low).sum(), 1e-9), 0, 1)
        if periods := self._dispatch(self.lossless).periods:
            yield np.array(periods[0].output_mw)

    def _towards(self, point: Point, aim: Floats) -> Point:
        """The aim, or the farthest of some points on the way there whose load flow converges."""
        network, output = self.network, aim
        for _ in range(MOST_HALVINGS):
            self._mind_the_time()
            if flow := solve_flow(network, network.injection(output), network.across_loads(), point.voltage):
                return Point(output, flow.voltage, flow.extra_load * network.base_mva)
            output = (output + point.output_mw) / 2
        raise NoFormula(
            "the load flow does not converge at the cheapest dispatch: with its limits lifted, the network is driven "
            f"to collapse (the lowest voltage on the way is {np.abs(point.voltage).min():.3f} p.u.)."
        )

    def _expand(self, point: Point) -> Formula:
        formula = expand_loss(self.network, point.voltage, point.output_mw)
        if formula is None or not (
            abs(formula.b00) <= LARGEST_MW and max(np.abs(formula.b).max(), np.abs(formula.b0).max()) <= LARGEST_AMOUNT
        ):
            raise NoFormula("the load flow is singular, so the loss has no expansion; check the impedances.")
        return formula

    def _with_losses(self, formula: Formula) -> Problem:
        losses = Losses(b=formula.b.tolist(), b0=formula.b0.tolist(), b00=formula.b00)
        return self.lossless.model_copy(update={"losses": losses})

    def _dispatch(self, problem: Problem) -> Result:
        """By the default solver, so that the dispatch checked here is the one that the caller will get."""
        result = solvers.run(Request(problem=problem), cancelled=lambda: time.monotonic() > self.deadline)
        self._mind_the_time()
        return result

    def _limits(self) -> Floats:
        return np.array([(unit.min_mw, unit.max_mw) for unit in self.lossless.units]).T

    def _nearest_limits(self, point: Point, formula: Formula) -> Floats:
        """Where the formula allows no dispatch: all units at their floors or at their ceilings, whichever is nearer."""
        low, high = self._limits()
        return np.asarray(low if low.sum() - formula.loss_mw(low) > self.network.demand_mw else high)

    def _check(self, problem: Problem, formula: Formula, point: Point, count: int) -> LoadFlowCheck:
        return LoadFlowCheck(
            loss_mw=loss_mw(self.network, point.voltage),
            formula_loss_mw=formula.loss_mw(point.output_mw),
            iterations=count,
            load_levels=[self._load_level(problem, point, fraction) for fraction in LOAD_FRACTIONS],
        )

    def _load_level(self, problem: Problem, point: Point, fraction: float) -> LoadLevel:
        """The slack unit takes up the formula's error, as in the load flow that a user would run."""
        network = self.network
        level = LoadLevel(load_fraction=fraction, demand_mw=fraction * network.demand_mw)
        for period in self._dispatch(problem.model_copy(update={"demand_mw": level.demand_mw})).periods:
            level.formula_loss_mw = period.loss_mw
            injection = network.injection(np.array(period.output_mw), fraction)
            if flow := follow(network, point.voltage, injection, network.at_reference()):
                level.loss_mw = loss_mw(network, flow.voltage)
                level.error_mw = period.loss_mw - level.loss_mw
        return level

    def _mind_the_time(self) -> None:
        if time.monotonic() > self.deadline:
            raise NoFormula("deriving the losses passed the time limit.")
