"""The proofs: a lower bound from any multipliers, and a certificate that no schedule exists.

For multipliers of the right signs, the Lagrangian is at most the objective at every schedule, so its least value
over the outputs within reach is a lower bound. That least value is bounded in turn by expanding the Lagrangian
around a point: its tangent, less a correction wherever it is not convex. Nothing here trusts the point or the
multipliers to be optimal or feasible: poor ones only give a poor bound.
"""

import math

import numpy as np

from gridmerit.physics import balance_tolerance, cost_rates, emission_rates, loss_mw, loss_slopes
from gridmerit.physics.system import Floats, System
from gridmerit.solvers.exact.convex.definite import Standing, lacking_curvature
from gridmerit.solvers.exact.convex.program import Duals, Program, ReserveDuals, reserve_sides

ROUNDING = 4 * float(np.finfo(float).eps)
EMISSION_TOLERANCE = 1e-6


class _Lagrangian:
    """The Lagrangian's value per hour at a point, and the slopes of all its terms but the units' own curves."""

    def __init__(self, output: Floats) -> None:
        self.output = output
        self.slope = np.zeros_like(output)
        self._terms: list[Floats] = []

    def add(self, *terms: Floats) -> None:
        self._terms += [term.ravel() for term in terms]

    def total(self) -> float:
        """The sum of the terms, rounded down."""
        terms = np.concatenate(self._terms)
        total = float(terms.sum() - ROUNDING * np.abs(terms).sum())
        return total if math.isfinite(total) else -math.inf


def lower_bound(program: Program, output: Floats, duals: Duals) -> float:
    """No schedule has a lower objective. `output` is any point within reach."""
    system, duals = program.system, admissible(program.system, duals)
    lagrangian = _Lagrangian(output)
    lagrangian.add(cost_rates(system, output)[system.online])
    _price_balance(lagrangian, system, duals)
    _price_ramps(lagrangian, system, duals)
    _price_reserve(lagrangian, system, duals)
    _price_emissions(lagrangian, system, duals)
    _descend(lagrangian, program, duals)
    return system.hours * lagrangian.total()


def proves_infeasible(costless: Program, output: Floats, duals: Duals) -> bool:
    """Whether the multipliers are a Farkas ray: with no costs every schedule's objective is 0, yet the bound is above.

    It must be above by more than the audit's tolerance on the priced constraints could explain.
    """
    system, duals = costless.system, admissible(costless.system, duals)
    weight = np.abs(duals.energy) + (0.0 if duals.loss_cap is None else duals.loss_cap)
    for side in (duals.reserve_up, duals.reserve_down):
        weight += 0.0 if side is None else side.price
    allowance = system.hours * float(weight @ balance_tolerance(system))
    allowance += duals.emission * EMISSION_TOLERANCE * abs(system.max_emissions or 0.0)
    return allowance > 0 and lower_bound(costless, output, duals) > allowance


def admissible(system: System, duals: Duals) -> Duals:
    """The nearest multipliers at which neither surplus nor missing reserve lowers the Lagrangian."""

    def reserve(side: ReserveDuals | None) -> ReserveDuals | None:
        if side is None:
            return None
        price = np.clip(side.price, 0.0, system.reserve_shortage_price)
        return ReserveDuals(price, np.clip(side.on_room, 0.0, price[:, None]))

    return Duals(
        energy=duals.energy if system.surplus_price is None else np.maximum(duals.energy, -system.surplus_price),
        ramp=duals.ramp,
        reserve_up=reserve(duals.reserve_up),
        reserve_down=reserve(duals.reserve_down),
        loss_cap=None if duals.loss_cap is None else np.maximum(duals.loss_cap, 0.0),
        emission=max(duals.emission, 0.0),
    )


def _price_balance(lagrangian: _Lagrangian, system: System, duals: Duals) -> None:
    output, price = lagrangian.output, duals.energy
    lagrangian.add(price * system.demand, -price[:, None] * output)
    lagrangian.slope -= price[:, None]
    if system.shortage_price is not None:
        lagrangian.add(np.minimum(system.shortage_price - price, 0.0) * np.maximum(system.demand, 0.0))
    if system.losses is not None:
        weight = duals.loss_weight(system)
        lagrangian.add(weight * loss_mw(system, output))
        lagrangian.slope += weight[:, None] * loss_slopes(system, output)
    if duals.loss_cap is not None and system.loss_cap is not None:
        lagrangian.add(-duals.loss_cap * system.loss_cap)


def _price_ramps(lagrangian: _Lagrangian, system: System, duals: Duals) -> None:
    if duals.ramp is None:
        return
    limit = np.where(duals.ramp > 0, system.rise[1:], -system.fall[1:])
    holds = np.isfinite(limit)
    price = np.where(holds, duals.ramp, 0.0)
    lagrangian.add(price * np.diff(lagrangian.output, axis=0), -price * np.where(holds, limit, 0.0))
    lagrangian.slope[1:] += price
    lagrangian.slope[:-1] -= price


def _price_reserve(lagrangian: _Lagrangian, system: System, duals: Duals) -> None:
    """A unit holds min(room, cap), which is at most any weighted mean of the two."""
    for side, (reserve, sign, limit) in zip((duals.reserve_up, duals.reserve_down), reserve_sides(system), strict=True):
        if side is not None:
            cap = np.minimum(reserve.unit_cap, system.ceiling - system.floor)
            room = sign * (limit - lagrangian.output)
            on_cap = side.price[:, None] - side.on_room
            lagrangian.add(side.price * reserve.required, -side.on_room * room, -on_cap * cap)
            lagrangian.slope += sign * side.on_room


def _price_emissions(lagrangian: _Lagrangian, system: System, duals: Duals) -> None:
    if system.emissions is not None and duals.emission_weight(system):
        rates = emission_rates(system, lagrangian.output)[system.online]
        lagrangian.add(duals.emission_weight(system) * rates)
    if system.max_emissions is not None:
        lagrangian.add(np.array([-duals.emission * system.max_emissions / system.hours]))


def _descend(lagrangian: _Lagrangian, program: Program, duals: Duals) -> None:
    """Add the most that the Lagrangian can fall from the point, piece by piece.

    A piece lies above its tangent, less its worst concavity. That is least at an end of its range.
    Letting the pieces of a unit move freely of one another only lowers the result.
    """
    system, curves, output = program.system, program.curves, lagrangian.output
    emission_weight = duals.emission_weight(system)
    at = curves.positions(output)
    down, up = program.piece_low - at, program.piece_high - at
    slope = curves.slopes(at, emission_weight) + curves.by_piece(lagrangian.slope)
    curvature = curves.least_curvatures(program.piece_low, program.piece_high, emission_weight)
    if system.losses is not None and system.losses.b is not None:
        lacking = lacking_curvature(
            program, system.losses.b, duals.loss_weight(system), Standing(slope, curvature, down, up)
        )
        if lacking is not None:
            # Between its ends a and b, a unit's move d has d² ≤ (a + b)·d − a·b.
            least, most = program.low - output, program.high - output
            slope -= curves.by_piece(lacking * (least + most) / 2)
            lagrangian.add(lacking * least * most / 2)
    bend = np.minimum(curvature, 0.0) / 2
    lagrangian.add(np.minimum(down * (slope + bend * down), up * (slope + bend * up)))
    if curves.is_split:
        lagrangian.add(-system.period_count * curves.jumps())
