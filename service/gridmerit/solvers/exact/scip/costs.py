"""The units' own costs in SCIP's terms."""

import math
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from pyscipopt import quicksum, sin

from gridmerit.physics import cost_rates
from gridmerit.physics.system import Segments
from gridmerit.solvers.exact.scip.formulation import Expression, Formulation


class Piece(NamedTuple):
    """The reachable part of a segment, in the model's units. Its curve is a function of the step above `low`."""

    low: float
    width: float
    constant: float
    linear: float
    quadratic: float
    cubic: float
    amplitude: float
    frequency: float
    phase: float

    @classmethod
    def of(cls, segments: Segments, index: int, low_mw: float, high_mw: float, mw: float, money: float) -> Self:
        linear, quadratic, cubic = segments.linear[index], segments.quadratic[index], segments.cubic[index]
        return cls(
            low=low_mw / mw,
            width=(high_mw - low_mw) / mw,
            constant=(segments.constant[index] + low_mw * (linear + low_mw * (quadratic + low_mw * cubic))) / money,
            linear=(linear + low_mw * (2 * quadratic + 3 * low_mw * cubic)) * mw / money,
            quadratic=(quadratic + 3 * low_mw * cubic) * mw**2 / money,
            cubic=cubic * mw**3 / money,
            amplitude=segments.amplitude[index] / money,
            frequency=segments.frequency[index] * mw,
            phase=segments.frequency[index] * (low_mw - segments.origin[index]) % math.pi,
        )

    def bend(self, step: Expression) -> Expression:
        return self.quadratic * step**2 + self.cubic * step**3 if self.cubic else self.quadratic * step**2

    def ripple(self, step: float) -> float:
        return self.amplitude * abs(math.sin(self.phase + self.frequency * step))

    @property
    def is_convex(self) -> bool:
        """Whether the polynomial bends up by more than the ripple ever bends down."""
        return 2 * self.quadratic + min(6 * self.cubic * self.width, 0.0) >= self.amplitude * self.frequency**2

    def slope(self, step: float) -> float:
        """At a valve point, the slope of either side."""
        angle = self.phase + self.frequency * step
        rippling = self.amplitude * self.frequency * math.cos(angle) * math.copysign(1.0, math.sin(angle))
        return self.linear + step * (2 * self.quadratic + 3 * self.cubic * step) + rippling

    def cost(self, step: float) -> float:
        return float(self.constant + self.linear * step + self.bend(step) + self.ripple(step))


def add_costs(form: Formulation) -> Expression:
    """The sum of the running units' costs per hour."""
    at_low = cost_rates(form.system, form.low * form.mw) / form.money
    costs = []
    for period, unit in form.online_cells():
        output, start = form.output[period][unit], form.start[period, unit]
        pieces = _reachable_pieces(form, period, unit)
        if form.low[period, unit] == form.high[period, unit]:
            costs.append(at_low[period, unit])
        elif _is_convex_offer(pieces):
            costs.append(_add_convex_offer(form, pieces, output, start))
        else:
            costs.append(_add_choice(form, pieces, output, start))
    return quicksum(costs)


def _reachable_pieces(form: Formulation, period: int, unit: int) -> list[Piece]:
    segments, pieces = form.system.segments, []
    low, high = form.low[period, unit] * form.mw, form.high[period, unit] * form.mw
    for index in range(segments.first[unit], segments.first[unit + 1]):
        if segments.low[index] <= high + 1e-9 and segments.high[index] >= low - 1e-9:
            ends = min(max(segments.low[index], low), high), max(min(segments.high[index], high), low)
            pieces.append(Piece.of(segments, index, *ends, form.mw, form.money))
    return pieces


def _is_convex_offer(pieces: list[Piece]) -> bool:
    if len(pieces) == 1 or any(piece.quadratic or piece.cubic or piece.amplitude for piece in pieces):
        return False
    return all(
        left.linear <= right.linear and math.isclose(left.cost(left.width), right.constant, rel_tol=1e-12)
        for left, right in pairwise(pieces)
    )


def _add_convex_offer(form: Formulation, pieces: list[Piece], output: Expression, start: float) -> Expression:
    """cost ≥ every piece's line."""
    cost = form.variable(None, None, max(piece.cost(start - piece.low) for piece in pieces))
    for piece in pieces:
        form.require(cost >= piece.constant + piece.linear * (output - piece.low))
    return cost


def _add_choice(form: Formulation, pieces: list[Piece], output: Expression, start: float) -> Expression:
    """Exactly one piece is on, and P = its low end + its step. A piece that is off has no step and no cost."""
    steps = [min(max(start - piece.low, 0.0), piece.width) for piece in pieces]
    distances = [abs(piece.low + step - start) for piece, step in zip(pieces, steps, strict=True)]
    chosen = min(range(len(pieces)), key=lambda index: (distances[index] > 1e-9, pieces[index].cost(steps[index])))
    switches, powers, costs = [], [], []
    for index, piece in enumerate(pieces):
        is_on = index == chosen
        on = form.switch(is_on) if len(pieces) > 1 else 1.0
        step = form.priced(piece.width, is_on * steps[index], piece.linear * form.money / form.mw)
        if len(pieces) > 1:
            form.require(step <= piece.width * on)
        switches.append(on)
        powers.append(piece.low * on + step)
        costs.append(_add_curve(form, piece, on, step, steps[index] if is_on else None))
    if len(pieces) > 1:
        form.require(quicksum(switches) == 1)
    form.require(quicksum(powers) == output)
    return quicksum(costs)


def _add_curve(form: Formulation, piece: Piece, on: Expression, step: Expression, start: float | None) -> Expression:
    """The polynomial, and the ripple as two inequalities: ripple ≥ ±amplitude·sine."""
    if piece.width == 0:
        return piece.cost(0.0) * on
    cost = piece.constant * on + piece.linear * step
    if piece.quadratic or piece.cubic:
        bend = form.variable(None, None, piece.bend(start or 0.0))
        form.require(piece.bend(step) <= bend)
        cost += bend
    if piece.amplitude:
        ripple = form.variable(0, piece.amplitude, 0.0 if start is None else piece.ripple(start))
        wave = piece.amplitude * sin(piece.phase + piece.frequency * step)
        form.require(wave - piece.ripple(0.0) * (1 - on) - ripple <= 0)
        form.require(wave + ripple >= 0)
        cost += ripple
        if piece.is_convex:
            _add_tangents(form, piece, on, step, cost, start or 0.0)
    return cost


def _add_tangents(
    form: Formulation, piece: Piece, on: Expression, step: Expression, cost: Expression, start: float
) -> None:
    """SCIP relaxes the polynomial and the ripple apart, so it cannot see that their sum lies above its tangents.

    They crowd around the start, which is often the optimum.
    """
    offsets = piece.width * 2.0 ** -np.arange(0, 10)
    for at in np.unique(np.clip(start + np.concatenate([-offsets, [0.0], offsets]), 0.0, piece.width)):
        form.require(cost >= (piece.cost(at) - piece.slope(at) * at) * on + piece.slope(at) * step)
