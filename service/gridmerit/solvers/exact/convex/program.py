"""A system prepared for the convex engines, and the multipliers that they trade in."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridmerit.physics import emission_rates, emission_slopes
from gridmerit.physics.system import Flags, Floats, Reserve, Segments, System
from gridmerit.solvers.exact.convex.curves import Curves, build_curves, least_emission_curvatures
from gridmerit.solvers.exact.scaling import typical
from gridmerit.solvers.outcome import Multipliers

SNAP_SHARE = 1e-13


class Program(NamedTuple):
    """`low` and `high` are the outputs within reach, so they hold the limits and the ramps into period 0."""

    system: System
    curves: Curves
    low: Floats
    high: Floats
    piece_low: Floats
    piece_high: Floats
    span: float  # the typical range of a unit that can move, in MW: the scale of all steps

    def snapped(self, output: Floats) -> Floats:
        """The outputs, put exactly on the limits that they pass or miss by rounding."""
        near = SNAP_SHARE * (np.abs(output) + self.span)
        output = np.where(output >= self.high - near, self.high, output)
        return np.where(output <= self.low + near, self.low, output)

    def middle(self) -> Floats:
        return (self.low + self.high) / 2


class ReserveDuals(NamedTuple):
    """The price of one direction's requirement by period, and the part of it that falls on each unit's room."""

    price: Floats
    on_room: Floats


class Duals(NamedTuple):
    """A multiplier for each constraint, per MWh (`emission`: per unit emitted). None is all zero."""

    energy: Floats
    ramp: Floats | None = None  # into periods 1 and on: positive on the rise, negative on the fall
    reserve_up: ReserveDuals | None = None
    reserve_down: ReserveDuals | None = None
    loss_cap: Floats | None = None
    emission: float = 0.0

    def loss_weight(self, system: System) -> Floats:
        """What a MWh lost adds to the Lagrangian in each period."""
        weight = self.energy + system.loss_price
        return weight if self.loss_cap is None else weight + self.loss_cap

    def emission_weight(self, system: System) -> float:
        return system.emission_price + max(self.emission, 0.0)

    def multipliers(self, system: System) -> Multipliers:
        return Multipliers(
            energy=self.energy,
            reserve_up=None if self.reserve_up is None else self.reserve_up.price,
            reserve_down=None if self.reserve_down is None else self.reserve_down.price,
            loss_cap=self.loss_cap,
            emission=None if system.max_emissions is None else self.emission,
        )


class Elastic(NamedTuple):
    """What a MW of miss costs in constraints that are otherwise firm, by period. None and inf keep them firm."""

    balance: Floats | None = None
    reserve_up: Floats | None = None
    reserve_down: Floats | None = None
    loss_cap: Floats | None = None
    emission: float | None = None


def build_program(system: System) -> Program:
    curves = build_curves(system)
    low, high = system.reachable()
    span = typical((high - low).max(axis=0))
    high = np.where(_held_down(system, low, high), low, high)
    return Program(system, curves, low, high, curves.positions(low), curves.positions(high), span)


def _held_down(system: System, low: Floats, high: Floats) -> Flags | bool:
    """Where the emission cap leaves no choice but the least output, as a cap of 0 does. No multiplier may price that.

    If all emissions are convex and rising, and use up the cap at the least outputs, no unit may add to them.
    """
    if system.max_emissions is None or system.emissions is None:
        return False
    least = emission_rates(system, low)
    if system.hours * least[system.online].sum() != system.max_emissions:
        return False
    slope = emission_slopes(system, low)
    curvature = least_emission_curvatures(system.emissions, low, high)
    if ((np.minimum(slope, curvature) < 0) & (high > low)).any():
        return False
    return (slope > 0) | (curvature > 0)


def without_costs(system: System) -> System:
    """The same schedules, each at an objective of 0."""
    segments, zero = system.segments, np.zeros(system.unit_count)
    low, high = segments.low[segments.first[:-1]], segments.high[segments.first[1:] - 1]
    if system.reserve_shortage_price is not None:
        unwanted = system.reserve_up._replace(required=np.zeros(system.period_count))
        system = replace(system, reserve_up=unwanted, reserve_down=unwanted, reserve_shortage_price=None)
    return replace(
        system,
        segments=Segments(np.arange(system.unit_count + 1), low, high, zero, zero, zero, zero, zero, zero, zero),
        loss_price=0.0,
        emission_price=0.0,
        shortage_price=None if system.shortage_price is None else 0.0,
        surplus_price=None if system.surplus_price is None else 0.0,
    )


def reserve_sides(system: System) -> tuple[tuple[Reserve, float, Floats], ...]:
    """Up, then down: the requirement, and the sign and limit that make a unit's room sign·(limit − P)."""
    return (system.reserve_up, 1.0, system.ceiling), (system.reserve_down, -1.0, system.floor)
