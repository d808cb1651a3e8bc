"""What can move at a schedule, what it costs, and which constraints are tight."""

from typing import Literal, NamedTuple, Self

import numpy as np

from gridmerit.physics import (
    TOLERANCE_MW,
    Flags,
    Floats,
    System,
    cost_rates,
    cost_slopes,
    emission_rates,
    emission_slopes,
    loss_mw,
    loss_slopes,
)

# An output this close to a limit or a kink is on it. Small systems get a finer measure.
NEAR_SHARE = 1e-7


class Side(NamedTuple):
    """A constraint besides the balance and the ramps, with how much of it each MW of a unit uses up."""

    name: Literal["reserve_up", "reserve_down", "loss_cap", "emission"]
    tight: Flags  # by period
    above: Floats  # per MW just above the output
    below: Floats
    price: float | None = None  # at which it may be missed


class Margins(NamedTuple):
    """Slopes are per MWh and hold all priced terms. They are +inf above and −inf below where a unit cannot move."""

    above: Floats
    below: Floats
    delivered: Floats  # 1 − ∂loss/∂P
    rising: Flags  # on its up-ramp from this period to the next
    falling: Flags
    short: Floats  # MW of shortage, or of surplus if negative
    demand: Floats
    cap_share: Floats  # the loss cap's growth with demand
    sides: tuple[Side, ...]
    near: float

    def window(self, start: int, stop: int) -> Self:
        """These periods, with the outputs of all others held."""
        span, steps = slice(start, stop), slice(start, stop - 1)
        above, below = self.above[span].copy(), self.below[span].copy()
        if start:
            above[0, self.rising[start - 1]], below[0, self.falling[start - 1]] = np.inf, -np.inf
        if stop < len(self.above):
            above[-1, self.falling[stop - 1]], below[-1, self.rising[stop - 1]] = np.inf, -np.inf
        sides = (
            side._replace(tight=side.tight[span], above=side.above[span], below=side.below[span]) for side in self.sides
        )
        return type(self)(
            *(above, below, self.delivered[span], self.rising[steps], self.falling[steps]),
            *(self.short[span], self.demand[span], self.cap_share[span]),
            sides=tuple(side for side in sides if side.tight.any()),
            near=self.near,
        )

    def is_smooth(self) -> Flags:
        """Where a unit can move both ways at one slope, ramps to other periods aside."""
        bend = np.abs(self.above - self.below)
        return (bend <= 1e-7 * np.abs(self.above)) & (bend < np.inf)


def find_margins(system: System, output: Floats) -> tuple[Margins, dict[str, Flags]]:
    """The margins, and by direction the periods in which priced reserve is short."""
    near = min(TOLERANCE_MW, NEAR_SHARE * float((system.ceiling - system.floor).max()) + 1e-12)
    lost, loss = loss_slopes(system, output), loss_mw(system, output)
    above, below = _own_slopes(system, output, near)
    priced = system.loss_price * lost
    if system.emission_price:
        priced += system.emission_price * emission_slopes(system, output)
    above, below = above + priced, below + priced
    sides = _caps(system, output, loss, lost, near)
    is_short: dict[str, Flags] = {}
    for side, spare in _reserves(system, output, near):
        is_short[side.name] = short = (spare < -near) & (side.price is not None)
        above += (side.price or 0.0) * short[:, None] * side.above
        below += (side.price or 0.0) * short[:, None] * side.below
        sides.append(side._replace(tight=side.tight & ~short))
    _block(system, output, near, above, below)
    change = output[1:] - output[:-1]
    rising, falling = change >= system.rise[1:] - near, change <= near - system.fall[1:]
    missing, demand = system.demand + loss - output.sum(axis=1), system.demand
    share = 0 * demand if system.loss_cap is None else system.loss_cap / np.where(demand, demand, np.inf)
    tight = tuple(side for side in sides if side.tight.any())
    return Margins(above, below, 1 - lost, rising, falling, missing, demand, share, tight, near), is_short


def _own_slopes(system: System, output: Floats, near: float) -> tuple[Floats, Floats]:
    segments = system.segments
    if len(segments.low) == system.unit_count and not segments.amplitude.any():
        slopes = cost_slopes(system, output)
        return slopes, slopes
    # Read each slope at two points clear of any kink, and carry it back to the output.
    rate, slopes_by_side = cost_rates(system, output), []
    for step in (near, -near):
        close, far = (cost_slopes(system, output + size * step, step > 0) for size in (1, 2))
        slope = 2 * close - far
        # Where the next fuel costs more at once, a small move is no way to serve a small demand.
        jump = cost_rates(system, output + step) - rate
        is_wall = jump > 4 * near * np.abs(slope) + 1e-6 * np.abs(rate) + 1e-9
        slopes_by_side.append(np.where(is_wall, step * np.inf, slope))
    return slopes_by_side[0], slopes_by_side[1]


def _block(system: System, output: Floats, near: float, above: Floats, below: Floats) -> None:
    """Mark the moves that a limit, the ramp from the initial output or a zone forbids."""
    above[output >= system.ceiling - near] = np.inf
    below[output <= system.floor + near] = -np.inf
    start = output[0] - system.initial
    above[0, start >= system.rise[0] - near] = np.inf
    below[0, start <= near - system.fall[0]] = -np.inf
    zones = system.zones
    if len(zones.low):
        owner = zones.unit
        for slopes, edge, wall in ((above, zones.low, np.inf), (below, zones.high, -np.inf)):
            periods, touched = np.nonzero(np.abs(output[:, owner] - edge) <= TOLERANCE_MW)
            slopes[periods, owner[touched]] = wall


def _reserves(system: System, output: Floats, near: float) -> list[tuple[Side, Floats]]:
    """Each direction that is required, with the MW held beyond the requirement."""
    found = []
    for is_up, reserve in ((True, system.reserve_up), (False, system.reserve_down)):
        if reserve.required.any():
            room = system.ceiling - output if is_up else output - system.floor
            spare = np.minimum(room, reserve.unit_cap).sum(axis=1) - reserve.required
            loses = (room <= reserve.unit_cap + near).astype(float)
            gains = (room < reserve.unit_cap - near).astype(float)
            tight, price = (spare <= near) & (reserve.required > 0), system.reserve_shortage_price
            up, down = (
                Side("reserve_up", tight, loses, gains, price),
                Side("reserve_down", tight, -gains, -loses, price),
            )
            found.append((up if is_up else down, spare))
    return found


def _caps(system: System, output: Floats, loss: Floats, lost: Floats, near: float) -> list[Side]:
    sides = []
    if system.loss_cap is not None:
        sides.append(Side("loss_cap", loss >= system.loss_cap - near, lost, lost))
    if system.max_emissions is not None:
        emitted = system.hours * emission_rates(system, output)[system.online].sum()
        tight = np.full(system.period_count, emitted >= system.max_emissions - 1e-8 * abs(system.max_emissions))
        slopes = emission_slopes(system, output)
        sides.append(Side("emission", tight, slopes, slopes))
    return sides
