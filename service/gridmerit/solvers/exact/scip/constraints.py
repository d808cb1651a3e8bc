"""The constraints of a dispatch problem in SCIP's terms, one block for each."""

from typing import NamedTuple

import numpy as np
from pyscipopt import exp, quicksum

from gridmerit.physics import emission_rates, loss_mw
from gridmerit.physics.system import Reserve
from gridmerit.solvers.exact.scaling import typical
from gridmerit.solvers.exact.scip.formulation import TYPICAL_OUTPUT, Expression, Formulation
from gridmerit.solvers.exact.scip.task import Goal


class Amounts(NamedTuple):
    """What an objective may put a price on, summed over the periods, in the model's units of power."""

    loss: Expression
    shortage: Expression
    surplus: Expression
    reserve_shortage: Expression
    miss: Expression  # of the last period's constraint that the goal names


def add_constraints(form: Formulation, goal: Goal) -> Amounts:
    """Everything but the emission cap."""
    add_ramps(form)
    add_zones(form)
    system = form.system
    periods: list[Amounts] = []
    for period in range(system.period_count):
        missed = goal if period == system.period_count - 1 else None
        misses = [form.variable(0, None, 0) if missed in ("balance", "loss_limit") else 0.0 for _ in range(2)]
        loss = add_loss(form, period)
        if period and goal != "cost":
            add_loss_step(form, period, loss - periods[-1].loss)
        stretch = misses[0] - misses[1] if missed == "balance" else 0.0
        shortage, surplus = add_balance(form, period, loss, stretch)
        if system.loss_cap is not None:
            form.require(loss - (misses[0] if missed == "loss_limit" else 0.0) <= system.loss_cap[period] / form.mw)
        may_fall_short = missed == "reserve" or system.reserve_shortage_price is not None
        lacking = add_reserve(form, period, system.reserve_up, 1, may_fall_short)
        lacking = lacking + add_reserve(form, period, system.reserve_down, -1, may_fall_short)
        periods.append(Amounts(loss, shortage, surplus, lacking, lacking if missed == "reserve" else sum(misses)))
    return Amounts(*(quicksum(column) for column in zip(*periods, strict=True)))


def add_ramps(form: Formulation) -> None:
    """−fall ≤ P(t) − P(t−1) ≤ rise. The step into period 0 is already in the variables' bounds."""
    rise, fall = form.system.rise[1:] / form.mw, form.system.fall[1:] / form.mw
    for before, unit in np.argwhere(rise < form.high[1:] - form.low[:-1]):
        form.require(form.output[before + 1][unit] - form.output[before][unit] <= rise[before, unit])
    for before, unit in np.argwhere(fall < form.high[:-1] - form.low[1:]):
        form.require(form.output[before][unit] - form.output[before + 1][unit] <= fall[before, unit])


def add_zones(form: Formulation) -> None:
    """P ≤ a zone's low end, or P ≥ its high end."""
    zones, margin = form.system.zones, 1e-9 / form.mw  # a ramp may reach a zone's edge but for rounding
    for unit, bottom, top in zip(zones.unit, zones.low / form.mw, zones.high / form.mw, strict=True):
        for period in np.flatnonzero(form.system.online[:, unit]):
            low, high, output = form.low[period, unit], form.high[period, unit], form.output[period][unit]
            if bottom + margin < high and low < top - margin:
                above = form.switch(form.start[period, unit] > (bottom + top) / 2)
                form.require(output <= bottom + (high - bottom) * above)
                form.require(output >= low + (top - low) * above)


def add_loss(form: Formulation, period: int) -> Expression:
    """loss = P'bP + b0'P + b00."""
    losses, output = form.system.losses, form.output[period]
    if losses is None:
        return form.variable(0, 0, 0)
    terms = [share * power for share, power in zip(losses.b0, output, strict=True) if share]
    if losses.b is not None:
        upper = (np.triu(losses.b) + np.triu(losses.b, 1)) * form.mw
        terms += [upper[row, column] * output[row] * output[column] for row, column in np.argwhere(upper)]
    loss = form.variable(None, None, _start_loss(form, period))
    form.require(quicksum(terms) - loss == -losses.b00 / form.mw)
    return loss


def add_loss_step(form: Formulation, period: int, change: Expression) -> None:
    """loss(t) − loss(t−1) = step'(b·(P(t) + P(t−1)) + b0).

    This follows from the losses' own equations, but its relaxation is exact where the steps are at their ramps. Without
    it, the relaxation fakes a faster ramp by burning power before a step and not after it.
    """
    system, before, after = form.system, form.output[period - 1], form.output[period]
    if system.losses is None or system.losses.b is None or np.isinf([system.rise[period], system.fall[period]]).all():
        return
    terms = []
    for unit, row in enumerate(system.losses.b * form.mw):
        least = max(-system.fall[period, unit] / form.mw, form.low[period, unit] - form.high[period - 1, unit])
        most = min(system.rise[period, unit] / form.mw, form.high[period, unit] - form.low[period - 1, unit])
        step, slope = form.variable(least, max(least, most), 0), form.variable(None, None, 0)
        form.require(step == after[unit] - before[unit])
        form.require(slope == quicksum(row[other] * (after[other] + before[other]) for other in np.flatnonzero(row)))
        terms.append(step * (slope + system.losses.b0[unit]))
    form.require(quicksum(terms) == change)


def add_balance(form: Formulation, period: int, loss: Expression, stretch: Expression) -> tuple[Expression, Expression]:
    """outputs − loss + shortage − surplus = demand. Returns the shortage and the surplus."""
    system = form.system
    demand = system.demand[period] / form.mw
    lacking = demand - form.start[period].sum() + _start_loss(form, period)
    shortage = surplus = 0.0
    if system.shortage_price is not None:
        shortage = form.priced(max(demand, 0), max(lacking, 0), system.shortage_price)
    if system.surplus_price is not None:
        surplus = form.priced(None, max(-lacking, 0), system.surplus_price)
    form.require(quicksum(form.output[period]) - loss + shortage - surplus + stretch == demand)
    return shortage, surplus


def add_reserve(form: Formulation, period: int, reserve: Reserve, sign: int, may_fall_short: bool) -> Expression:
    """Σ min(room, cap) + shortfall ≥ required, upward for sign 1 and downward for −1. Returns the shortfall."""
    system, required = form.system, reserve.required[period] / form.mw
    if required <= 0:
        return 0.0
    limits = (system.ceiling if sign > 0 else system.floor)[period] / form.mw
    spans = (system.ceiling[period] - system.floor[period]) / form.mw
    caps = np.minimum(reserve.unit_cap / form.mw, spans)
    held_at_start = np.minimum(sign * (limits - form.start[period]), caps)
    held = []
    for unit in np.flatnonzero(caps > 0):
        room = sign * (limits[unit] - form.output[period][unit])
        held.append(room if caps[unit] == spans[unit] else form.variable(0, caps[unit], held_at_start[unit]))
        if caps[unit] < spans[unit]:
            form.require(held[-1] <= room)
    lacking = max(required - held_at_start.sum(), 0)
    shortfall = form.priced(required if may_fall_short else 0, lacking, system.reserve_shortage_price)
    form.require(quicksum(held) + shortfall >= required)
    return shortfall


def add_emissions(form: Formulation) -> tuple[Expression, float]:
    """The horizon's emissions, capped if there is a cap, and the amount that one of their units stands for.

    Each unit's rate is only bounded from below, as neither a cap nor a price gains from overstating it.
    """
    system, curves = form.system, form.system.emissions
    total, scale = quicksum([form.variable(0, 0, 0)]), 1.0
    if curves is not None:
        at_ends = np.abs([emission_rates(system, ends * form.mw) for ends in (form.low, form.high)])
        scale = typical(at_ends.max(axis=0)) / TYPICAL_OUTPUT
        at_start = emission_rates(system, form.start * form.mw) / scale
        for period, unit in form.online_cells():
            power = form.mw * form.output[period][unit]
            rate = (curves.constant[unit] + curves.linear[unit] * power + curves.quadratic[unit] * power**2) / scale
            if curves.exp_amplitude[unit]:
                rate = rate + curves.exp_amplitude[unit] / scale * exp(curves.exp_rate[unit] * power)
            emitted = form.variable(None, None, at_start[period, unit])
            form.require(rate - emitted <= 0)
            total += emitted
    if system.max_emissions is not None:
        form.require(total <= system.max_emissions / (scale * system.hours))
    return total, scale * system.hours


def _start_loss(form: Formulation, period: int) -> float:
    return float(loss_mw(form.system, form.start[period] * form.mw)) / form.mw
