"""One period's dispatch, for several trials at once. Arrays are by trial, member and unit."""

import numpy as np

from gridmerit.physics import TOLERANCE_MW, Flags, Floats, System, cost_rates, emission_rates
from gridmerit.solvers.classic.balance import Balance, total
from gridmerit.solvers.classic.zones import edges_around, stretch_around

# A candidate that breaks a constraint scores this times its violation: worse than any valid one, yet ranked.
INVALID = 1e200
# A tenth of what the audit allows.
SLACK_MW = TOLERANCE_MW / 10


def is_valid(scores: Floats) -> Flags:
    return scores < INVALID * SLACK_MW


class Period:
    """The limits of one period, narrowed by the ramps from each trial's own outputs before it."""

    def __init__(self, system: System, index: int, previous: Floats) -> None:
        self.system, self.index = system, index
        self.balance = Balance(float(system.demand[index]), system.losses)
        self._online = system.online[index]
        self._has_zones = len(system.zones.low) > 0
        floor, ceiling, previous = system.floor[index], system.ceiling[index], previous[:, None]
        self.low: Floats = np.minimum(np.fmax(floor, previous - system.fall[index]), ceiling)
        self.high: Floats = np.maximum(np.fmin(ceiling, previous + system.rise[index]), self.low)
        self._trapped: Floats | float = 0.0
        if self._has_zones:
            self._trim_limits()
        self.span = self.high - self.low

    def clip(self, output: Floats) -> Floats:
        return np.minimum(np.maximum(output, self.low), self.high)

    def allowed(self, output: Floats) -> Floats:
        """Each output moved to the nearest one that its limits and zones allow."""
        output = self.clip(output)
        if not self._has_zones:
            return output
        below, above = edges_around(self.system.zones, output)
        return self.clip(np.where(output - below <= above - output, below, above))

    def repair(self, output: Floats) -> tuple[Floats, Floats]:
        """The candidates within limits and balanced, as far as can be, and their scores."""
        output = self.allowed(output)
        balanced = self._balanced(output)
        scores = self.score(balanced)
        if self.system.shortage_price is None and self.system.surplus_price is None:
            return balanced, scores
        # Where the balance may be missed at a price, a candidate can be better off as it came.
        own_scores = self.score(output)
        return np.where((own_scores < scores)[..., None], output, balanced), np.minimum(own_scores, scores)

    def score(self, output: Floats, imbalance_weight: float | None = None) -> Floats:
        """The period's objective, for allowed outputs. With a weight, imbalance costs that times its square in MW."""
        system, mismatch = self.system, self.balance.mismatch(output)
        imbalance = np.abs(self.firm_mismatch(mismatch))
        rate = total(cost_rates(system, output) * self._online)
        if system.shortage_price:
            rate += system.shortage_price * (-mismatch).clip(0.0, max(self.balance.demand, 0.0))
        if system.surplus_price:
            rate += system.surplus_price * np.maximum(mismatch, 0.0)
        if imbalance_weight is None:
            violation = np.maximum(imbalance - 1e-10 * abs(self.balance.demand), 0.0) + self._trapped
        else:
            rate += imbalance_weight * imbalance**2
            violation = np.zeros_like(rate) + self._trapped
        for term in (self._loss_terms, self._reserve_terms, self._emission_terms):
            price, miss = term(output)
            rate, violation = rate + price, violation + miss
        return np.where(violation > SLACK_MW, INVALID * np.minimum(violation, 1e100), system.hours * rate)

    def firm_mismatch(self, mismatch: Floats) -> Floats:
        """The part of a mismatch that no price covers."""
        if self.system.surplus_price is not None:
            mismatch = np.minimum(mismatch, 0.0)
        if self.system.shortage_price is not None:
            mismatch = mismatch + (-mismatch).clip(0.0, max(self.balance.demand, 0.0))
        return mismatch

    def _trim_limits(self) -> None:
        """Move limits out of zones. A unit whose whole reach lies in a zone is trapped, and its trial is lost."""
        low = np.where(self._online, edges_around(self.system.zones, self.low)[1], 0.0)
        high = np.where(self._online, edges_around(self.system.zones, self.high)[0], 0.0)
        # A ramp that ends on an edge may miss it by rounding.
        stuck = low > high
        depth = np.minimum(low - self.high, self.low - high)
        self._trapped = total(np.where(stuck, depth, 0.0))
        nearest = np.where(low - self.high < self.low - high, self.high, self.low)
        self.low, self.high = np.where(stuck, nearest, low), np.where(stuck, nearest, high)

    def _balanced(self, output: Floats) -> Floats:
        if not self._has_zones:
            return self.balance.restore(output, self.low, self.high)
        output = self._balanced_between_zones(output)
        unmet = np.abs(self.balance.mismatch(output)) > SLACK_MW
        if unmet.any():
            across = self.allowed(self.balance.restore(output, self.low, self.high))
            output = np.where(unmet[..., None], self._balanced_between_zones(across), output)
        return output

    def _balanced_between_zones(self, output: Floats) -> Floats:
        low, high = stretch_around(self.system.zones, output)
        return self.balance.restore(output, self.clip(low), self.clip(high))

    def _loss_terms(self, output: Floats) -> tuple[Floats | float, Floats | float]:
        system = self.system
        if system.loss_cap is None and not system.loss_price:
            return 0.0, 0.0
        loss = self.balance.loss(output)
        excess = 0.0 if system.loss_cap is None else np.maximum(loss - system.loss_cap[self.index], 0.0)
        return system.loss_price * loss, excess

    def _reserve_terms(self, output: Floats) -> tuple[Floats | float, Floats | float]:
        system, index = self.system, self.index
        missing: Floats | float = 0.0
        for reserve, limit in ((system.reserve_up, system.ceiling), (system.reserve_down, system.floor)):
            if reserve.required[index]:
                held = total(np.minimum(np.abs(limit[index] - output), reserve.unit_cap))
                missing = missing + np.maximum(reserve.required[index] - held, 0.0)
        price = system.reserve_shortage_price
        return (0.0, missing) if price is None else (price * missing, 0.0)

    def _emission_terms(self, output: Floats) -> tuple[Floats | float, Floats | float]:
        """A cap on several periods is refused at submission, so this period has all of it."""
        system, cap = self.system, self.system.max_emissions
        if cap is None and not system.emission_price:
            return 0.0, 0.0
        rate = total(emission_rates(system, output) * self._online)
        # The audit's tolerance on the cap is relative, so the excess is counted in tenths of the cap.
        excess = 0.0 if cap is None else np.maximum(system.hours * rate - cap, 0.0) / max(abs(cap) / 10, 1e-30)
        return system.emission_price * rate, excess


def follow(system: System, schedules: Floats, start: int, wishes: Floats | None = None) -> Floats:
    """Fill schedules (by trial, period and unit) from `start` on, by repair alone.

    Each period stays near its `wishes`, or else near the period before.
    """
    for index in range(start, system.period_count):
        period = Period(system, index, outputs_before(system, schedules, index))
        if wishes is not None:
            wish = wishes[:, index, None]
        else:
            wish = schedules[:, index - 1, None] if index else period.low + period.span / 2
        schedules[:, index] = period.repair(wish)[0][:, 0]
    return schedules


def outputs_before(system: System, schedules: Floats, index: int) -> Floats:
    return schedules[:, index - 1] if index else np.tile(system.initial, (len(schedules), 1))
