"""Marginal prices, read from the schedule itself, whichever method made it."""

from typing import NamedTuple

import numpy as np

from gridmerit.physics import Flags, Floats, System
from gridmerit.solvers.control import Control
from gridmerit.solvers.outcome import Multipliers
from gridmerit.solvers.prices.linked import linked_prices
from gridmerit.solvers.prices.margins import Margins, find_margins

__all__ = ["Prices", "find_prices"]


class Prices(NamedTuple):
    """What the next MWh of demand or of required reserve adds to the objective, by period; NaN for null.

    `emission` is what one unit less of the cap adds.
    """

    energy: Floats
    reserve_up: Floats
    reserve_down: Floats
    emission: float | None


def find_prices(
    system: System, output: Floats, multipliers: Multipliers | None, control: Control | None = None
) -> Prices:
    """Right derivatives of the objective. `multipliers` stand in only where a convex problem is too large for that.

    Reserve and emissions have prices only where the problem is convex and comes with multipliers.
    `control` is stopped while SciPy loads, and leaves less room for linear programs once its time is up.
    """
    margins, is_short = find_margins(system, output)
    energy, is_open = _merit_order(system, margins)
    needs_proof = is_open.any() or system.has_reserve or system.max_emissions is not None
    proof = multipliers if multipliers is not None and needs_proof and _is_convex(system) else None
    prices = {"energy": energy, "emission": np.array([np.nan if proof is None else 0.0])}
    for name, reserve in (("reserve_up", system.reserve_up), ("reserve_down", system.reserve_down)):
        prices[name] = np.zeros(system.period_count)
        if name in is_short and proof is None:
            prices[name][reserve.required > 0] = np.nan
        elif name in is_short:
            prices[name][is_short[name]] = system.reserve_shortage_price or 0.0
    if is_open.any():
        if proof is not None:
            _use_multipliers(system, output, margins, is_open, proof, prices)
        for name, period, price in linked_prices(
            system, margins, is_open, proof is not None, control or Control(np.inf)
        ):
            prices[name][period] = price if name == "energy" else np.maximum(price, 0.0)
    emission = None if system.max_emissions is None or np.isnan(prices["emission"][0]) else float(prices["emission"][0])
    return Prices(energy + 0.0, prices["reserve_up"], prices["reserve_down"], emission)  # + 0.0 clears a −0.0


def _merit_order(system: System, margins: Margins) -> tuple[Floats, Flags]:
    """The cheapest single move that delivers one more MWh, and the periods where a joint move could cost otherwise."""
    above, below, delivered = margins.above, margins.below, margins.delivered
    is_open = np.zeros(system.period_count, bool)
    if margins.rising.any() or margins.falling.any():
        # A unit that is free, with no tight ramp, already matches the price of any joint move.
        rising, falling = (np.pad(tight, ((1, 1), (0, 0))) for tight in (margins.rising, margins.falling))
        cannot_rise, cannot_fall = rising[:-1] | falling[1:], falling[:-1] | rising[1:]
        above, below = np.where(cannot_rise, np.inf, above), np.where(cannot_fall, -np.inf, below)
        tied = cannot_rise | cannot_fall
        is_open |= tied.any(axis=1) & ~(margins.is_smooth() & ~tied).any(axis=1)
    for side in margins.sides:
        is_open |= side.tight
    if delivered.min() <= 0:  # such a unit delivers more by backing down
        above = np.where(delivered > 0, above, np.where(delivered < 0, -below, np.inf))
        delivered = np.where(delivered == 0, 1.0, np.abs(delivered))
    price = (above / delivered).min(axis=1)
    if system.shortage_price is not None:
        price = np.where(system.demand >= 0, np.minimum(price, system.shortage_price), price)
        price[margins.short > margins.near + 1e-9 * np.abs(system.demand)] = system.shortage_price
    if system.surplus_price is not None:
        price[margins.short < -margins.near - 1e-9 * np.abs(system.demand)] = -system.surplus_price
    price[price == np.inf] = np.nan
    return price, is_open


def _use_multipliers(
    system: System, output: Floats, margins: Margins, is_open: Flags, proof: Multipliers, prices: dict[str, Floats]
) -> None:
    energy = proof.energy.copy()
    if system.shortage_price is not None:
        energy = np.where(system.demand >= 0, np.minimum(energy, system.shortage_price), energy)
    else:
        is_spent = (output >= system.reachable()[1] - margins.near).all(axis=1) & (margins.short >= -margins.near)
        energy[is_spent] = np.nan
    if proof.loss_cap is not None:
        energy -= proof.loss_cap * margins.cap_share
    prices["energy"][is_open] = energy[is_open]
    for side in margins.sides:
        if side.name == "emission":
            can_cut = np.where(side.above > 0, margins.below > -np.inf, (side.above < 0) & (margins.above < np.inf))
            prices["emission"][0] = max(proof.emission or 0.0, 0.0) if can_cut.any() else np.nan
        elif side.name != "loss_cap" and (given := getattr(proof, side.name)) is not None:
            prices[side.name][side.tight] = np.maximum(given[side.tight], 0.0)


def _is_convex(system: System) -> bool:
    from gridmerit.solvers.exact.convex import applies

    return applies(system)
