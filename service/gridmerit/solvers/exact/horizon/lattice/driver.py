"""Raise the lattice's bound level by level, each with bins half as wide and a lower temperature."""

import math
from collections.abc import Iterator

import numpy as np

from gridmerit.physics import System
from gridmerit.solvers.exact.horizon.bound.lagrangian import Relaxation
from gridmerit.solvers.exact.horizon.bound.losses import loss_doubt
from gridmerit.solvers.exact.horizon.curves import unit_ranges
from gridmerit.solvers.exact.horizon.lattice.sweep import FAINTEST, VISIT, visit_period
from gridmerit.solvers.exact.horizon.lattice.tables import CELLS_PER_BIN, Lattice, build_lattice, inherit_tolls
from gridmerit.solvers.exact.horizon.ledger import Ledger
from gridmerit.solvers.exact.horizon.loops import records

# Bins across the whole fleet, temperature as a share of the gap for each unit and period, and smooth sweeps.
LEVELS = ((400, 1.0, 20), (800, 0.5, 30), (1600, 0.25, 30), (3200, 0.16, 30), (6400, 0.12, 20), (12800, 0.08, 10))
COSTLY_BINS = 3200
MOST_UNITS = 30  # each unit blurs the balance by a bin, and a large fleet's own gap is small
MOST_CELLS = 4_000_000
THOROUGH_EVERY = 10
STRIDE = 0.7  # over-relaxation
UNLIKELY = 10.0  # in temperatures
WORTHWHILE = 0.1  # as a share of the gap


def tighten(ledger: Ledger, relaxed: Relaxation, most_bins: int) -> Iterator[None]:
    """Yield after each costly level. Stop once finer bins promise little: their gain halves each time."""
    system = ledger.system
    least, most = unit_ranges(system)
    span, movable = float((most - least).sum()), int((most > least).sum())
    if movable > MOST_UNITS or system.unit_count > 10 * MOST_UNITS:
        return
    most_bins = min(most_bins, MOST_CELLS // (CELLS_PER_BIN * system.period_count))
    span = max(span, _delivered_span(system, relaxed) / 2)  # implausible losses would multiply the bins
    doubt = loss_doubt(system, relaxed.centre, relaxed.bends)
    heat = (ledger.objective - ledger.lower_bound) / (system.hours * system.period_count * movable)
    coarser, reached = None, -math.inf
    for bins, cooling, sweeps in LEVELS:
        if bins > most_bins or not 0 < heat < math.inf:
            return
        lattice = build_lattice(system, relaxed, doubt, span / bins, ledger.check)
        if coarser is not None:
            inherit_tolls(coarser, lattice, ratio=2)
        sweeper = Sweeper(ledger, lattice)
        sweeper.smooth(max(cooling * heat, _toll_range(lattice) / FAINTEST), sweeps)
        bound = system.hours * (relaxed.constant + sweeper.least_cost(4 * cooling * heat))
        proven = ledger.lower_bound
        ledger.prove(bound)
        gain, coarser, reached = bound - reached, lattice, bound
        if not bound + gain - max(proven, bound) > WORTHWHILE * (ledger.objective - ledger.lower_bound):
            return
        if bins >= COSTLY_BINS:
            yield


def _delivered_span(system: System, relaxed: Relaxation) -> float:
    """At most how far the units' modelled deliveries range, added up."""
    low, high = system.reachable()
    steepest = np.abs(1 - relaxed.slopes) + 2 * np.abs(relaxed.bends) * (high - low)
    return float((steepest * (high - low)).max(axis=0).sum())


def _toll_range(lattice: Lattice) -> float:
    """How far a period's tolls spread, as a rule. Weights cannot express it at too low a temperature."""
    return float(np.median(np.ptp(lattice.tolls, axis=1)))


class Sweeper:
    """Sweeps the periods forward and backward in turn."""

    def __init__(self, ledger: Ledger, lattice: Lattice) -> None:
        self._ledger, self._lattice = ledger, lattice
        self._visits = records(VISIT, 1, unlikely=UNLIKELY)
        self._periods = range(len(lattice.tolls))

    def smooth(self, temperature: float, sweeps: int) -> None:
        self._sweep(temperature, exact=False, moves_tolls=False)
        for count in range(sweeps):
            self._sweep(temperature, exact=False, thorough=count % THOROUGH_EVERY == 0)

    def least_cost(self, scale: float) -> float:
        """The bound per hour, without the relaxation's constant. The smooth tolls are kept for the next level."""
        tolls = self._lattice.tolls.copy()
        self._sweep(scale, exact=True, moves_tolls=False)
        periods_cost = self._sweep(scale, exact=True, thorough=True)
        self._lattice.tolls[:] = tolls
        return periods_cost + float(self._lattice.members["least_cost"].sum())

    def _sweep(self, temperature: float, exact: bool, thorough: bool = False, moves_tolls: bool = True) -> float:
        visit, total = self._visits[0], 0.0
        visit["temperature"], visit["stride"], visit["before"] = temperature, 0.0 if exact else STRIDE, -1
        visit["exact"], visit["thorough"], visit["moves_tolls"] = exact, thorough, moves_tolls
        for period in self._periods:
            self._ledger.check()
            visit["period"] = period
            visit_period(self._lattice, self._visits)
            visit["before"] = period
            total += visit["period_cost"]
        self._periods = self._periods[::-1]
        return float(total)
