"""The QP for one step from a point: each constraint is one block, linearised there."""

from typing import NamedTuple

import numpy as np

from gridmerit.physics import emission_rates, emission_slopes, loss_mw, loss_slopes
from gridmerit.physics.system import Flags, Floats, Ints, Reserve
from gridmerit.solvers.exact.convex.assembly import ABSENT, Assembly, Solution, read
from gridmerit.solvers.exact.convex.bend import Bend
from gridmerit.solvers.exact.convex.curves import emission_curvatures
from gridmerit.solvers.exact.convex.definite import is_definite
from gridmerit.solvers.exact.convex.program import Duals, Elastic, Program, ReserveDuals, reserve_sides
from gridmerit.solvers.exact.scaling import typical

FIXED_SHARE = 1e-12
OFFSET_MARGIN = 1e-10


class _ReserveRows(NamedTuple):
    requirement: Ints
    room: Ints
    uncapped: Flags


class Step:
    """The columns are the units' moves in MW. Rows of one unit come before rows that join units: see `polish`."""

    def __init__(self, program: Program, output: Floats, bend: Bend, elastic: Elastic) -> None:
        self._program, self._system, self._output, self._elastic = program, program.system, output, elastic
        self._qp = Assembly()
        self._lost = loss_mw(self._system, output)
        self._loss_slopes = loss_slopes(self._system, output)
        self._add_units(bend)
        self._ramps = self._add_ramps()
        held = [self._add_held_reserve(*side) for side in reserve_sides(self._system)]
        self._balance = self._add_balance()
        self._reserves = [
            self._add_reserve(*side, *part, misses)
            for side, part, misses in zip(
                reserve_sides(self._system), held, (elastic.reserve_up, elastic.reserve_down), strict=True
            )
        ]
        self._loss_cap = self._add_loss_cap()
        self._emission_cap, self._emission_scale = self._add_emission_cap()
        self.quadratic = self._qp.scaled(program.span, self._price_scale)

    def output(self, solution: Solution) -> Floats:
        return self._program.snapped(self._output + self._program.span * read(solution.x, self._moves))

    def duals(self, solution: Solution) -> Duals:
        prices = solution.on_rows * self._price_scale

        def reserve(rows: _ReserveRows | None) -> ReserveDuals | None:
            if rows is None:
                return None
            price = -read(prices, rows.requirement)
            return ReserveDuals(price, np.where(rows.uncapped, price[:, None], read(prices, rows.room)))

        return Duals(
            energy=-read(prices, self._balance),
            ramp=read(prices, self._ramps),
            reserve_up=reserve(self._reserves[0]),
            reserve_down=reserve(self._reserves[1]),
            loss_cap=None if self._loss_cap is None else read(prices, self._loss_cap),
            emission=float(read(prices, self._emission_cap)[0]) / self._emission_scale,
        )

    def _add_units(self, bend: Bend) -> None:
        """A unit of one piece bears its cost on its move. Otherwise its move is the sum of its pieces' moves."""
        program, system, curves, qp = self._program, self._system, self._program.curves, self._qp
        at = curves.positions(self._output)
        slope = curves.slopes(at, system.emission_price)
        curvature = np.maximum(curves.curvatures(at, system.emission_price), 0.0)
        free = program.high - program.low > FIXED_SHARE * program.span
        is_whole, first = np.diff(curves.pieces.first) == 1, curves.pieces.first[:-1]
        cost = slope[:, first] * is_whole + system.loss_price * self._loss_slopes
        self._moves = qp.columns(free, program.low - self._output, program.high - self._output, cost)
        self._price_scale = typical(np.abs(slope) + curvature * (program.piece_high - program.piece_low) / 2)
        own = curvature[:, first] * is_whole
        if system.emissions is not None and system.max_emissions is not None:
            capped = np.maximum(emission_curvatures(system.emissions, self._output), 0.0)
            own += (bend.emission_weight - system.emission_price) * capped
        own += bend.damping * np.maximum(np.abs(bend.loss_weight), self._price_scale)[:, None] / program.span
        self._add_curvature(own, bend.loss_weight, bend.is_dense)
        if curves.is_split:
            links = qp.rows(free & ~is_whole, 0.0, 0.0)
            used = (links != ABSENT)[:, curves.unit] & (program.piece_high > program.piece_low)
            pieces = qp.columns(used, program.piece_low - at, program.piece_high - at, slope)
            qp.bend(pieces, pieces, curvature)
            qp.enter(links, self._moves, -1.0)
            qp.enter(links[:, curves.unit], pieces, 1.0)

    def _add_curvature(self, own: Floats, loss_weight: Floats, is_dense: bool) -> None:
        """The Lagrangian's Hessian, less any part that bends down."""
        moves, b = self._moves, None if self._system.losses is None else self._system.losses.b
        if b is None or not is_dense:
            from_losses = 0.0 if b is None else 2 * loss_weight[:, None] * b.diagonal()
            self._qp.bend(moves, moves, np.maximum(own + from_losses, 0.0))
            return
        free = moves != ABSENT
        hessian = 2 * loss_weight[:, None, None] * b * (free[:, :, None] & free[:, None, :])
        hessian[:, np.arange(len(b)), np.arange(len(b))] += own
        if hessian.any() and not is_definite(hessian + 1e-12 * np.abs(hessian).max() * np.eye(len(b))):
            values, vectors = np.linalg.eigh(hessian)
            hessian -= (vectors * np.minimum(values, 0.0)[:, None, :]) @ vectors.mT
        self._qp.bend(moves[:, :, None], moves[:, None, :], hessian)

    def _add_ramps(self) -> Ints:
        """Only the ramps that outputs within reach could break."""
        low, high, rise, fall = self._program.low, self._program.high, self._system.rise[1:], self._system.fall[1:]
        margin = FIXED_SHARE * self._program.span
        rises, falls = high[1:] - low[:-1] > rise + margin, high[:-1] - low[1:] > fall + margin
        change = np.diff(self._output, axis=0)
        rows = self._qp.rows(
            rises | falls, np.where(falls, -fall - change, -np.inf), np.where(rises, rise - change, np.inf)
        )
        self._qp.enter(rows, self._moves[1:], 1.0)
        self._qp.enter(rows, self._moves[:-1], -1.0)
        return rows

    def _add_balance(self) -> Ints:
        system, qp = self._system, self._qp
        missing = system.demand + self._lost - self._output.sum(axis=1)
        rows = qp.rows(np.ones(system.period_count, bool), missing, missing)
        qp.enter(rows[:, None], self._moves, 1 - self._loss_slopes)
        if system.shortage_price is not None:
            qp.enter(rows, qp.columns(system.demand > 0, 0.0, system.demand, system.shortage_price), 1.0)
        self._add_slack(rows, -1.0, system.surplus_price)
        self._add_slack(rows, 1.0, self._elastic.balance)
        self._add_slack(rows, -1.0, self._elastic.balance)
        return rows

    def _add_held_reserve(self, reserve: Reserve, sign: float, limit: Floats) -> tuple[Ints, Ints, Flags]:
        """A column for what a unit holds, where either its room or its cap may be the less."""
        rooms = sign * (limit - self._program.low), sign * (limit - self._program.high)
        uncapped = np.maximum(*rooms) <= reserve.unit_cap
        either = ~uncapped & (np.minimum(*rooms) < reserve.unit_cap) & (reserve.required > 0)[:, None]
        held = self._qp.columns(either, -reserve.unit_cap, reserve.unit_cap)
        rows = self._qp.rows(either, -np.inf, sign * (limit - self._output))
        if either.any():
            self._qp.enter(rows, held, 1.0)
            self._qp.enter(rows, self._moves, sign)
        return held, rows, uncapped

    def _add_reserve(
        self, reserve: Reserve, sign: float, limit: Floats, held: Ints, room: Ints, uncapped: Flags, miss: Floats | None
    ) -> _ReserveRows | None:
        if not reserve.required.any():
            return None
        standing = np.where(uncapped, sign * (limit - self._output), np.where(held == ABSENT, reserve.unit_cap, 0.0))
        rows = self._qp.rows(reserve.required > 0, reserve.required - standing.sum(axis=1), np.inf)
        self._qp.enter(rows[:, None], self._moves, -sign * uncapped)
        self._qp.enter(rows[:, None], held, 1.0)
        self._add_slack(rows, 1.0, self._system.reserve_shortage_price)
        self._add_slack(rows, 1.0, miss)
        return _ReserveRows(rows, room, uncapped)

    def _add_loss_cap(self) -> Ints | None:
        cap = self._system.loss_cap
        if cap is None:
            return None
        rows = self._qp.rows(np.isfinite(cap), -np.inf, cap - self._lost)
        self._qp.enter(rows[:, None], self._moves, self._loss_slopes)
        self._add_slack(rows, -1.0, self._elastic.loss_cap)
        return rows

    def _add_emission_cap(self) -> tuple[Ints, float]:
        """The row is divided by a typical emission per MWh, which puts it in MW like the others."""
        system = self._system
        if system.max_emissions is None:
            return np.array([ABSENT]), 1.0
        scale = typical(np.abs(emission_slopes(system, np.stack([self._program.low, self._program.high]))))
        rates, cap = emission_rates(system, self._output)[system.online], system.max_emissions / system.hours
        # The tolerance on a cap is relative, so one near zero that offsets meet is aimed at from the inside.
        room = cap - rates.sum() - max(OFFSET_MARGIN * -rates[rates < 0].sum() - 1e-8 * abs(cap), 0.0)
        row = self._qp.rows(np.array([True]), -np.inf, room / scale)
        self._qp.enter(row, self._moves, emission_slopes(system, self._output) / scale)
        self._add_slack(row, -1.0, self._elastic.emission)
        return row, scale

    def _add_slack(self, rows: Ints, sign: float, price: Floats | float | None) -> None:
        """Let rows be missed at a price; None and inf keep them firm."""
        if price is not None:
            self._qp.enter(rows, self._qp.columns((rows != ABSENT) & np.isfinite(price), 0.0, np.inf, price), sign)
