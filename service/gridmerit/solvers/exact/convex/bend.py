"""The curvature that each QP assumes, and how it adapts when the steps do not settle."""

from typing import NamedTuple

import numpy as np

from gridmerit.physics import Floats, System
from gridmerit.solvers.exact.convex.program import Duals

CHEAP_DENSE_WORK = 3e6  # periods × units³
MOST_DENSE_ENTRIES = 5e6
MEMORY = 0.25
FIRST_DAMPING = 1e-3
MOST_DAMPING = 1e4
UNDAMPED_STEPS = 12
PATIENT_STEPS = 10


class Bend(NamedTuple):
    """The weights of losses and emissions in the Hessian. Without `is_dense`, only the diagonal of `b` counts.

    `damping` adds curvature to every move, in prices per typical range.
    """

    loss_weight: Floats
    emission_weight: float
    is_dense: bool
    damping: float = 0.0


class Steering:
    """Newton's method while it gains. If the steps stop shrinking, all of `b` comes in; failing that, damping."""

    def __init__(self, system: System, duals: Duals, prefers_dense: bool) -> None:
        periods, units = system.period_count, system.unit_count
        has_matrix = system.losses is not None and system.losses.b is not None
        self._system, self._has_matrix = system, has_matrix
        self._can_be_dense = has_matrix and periods * units**2 <= MOST_DENSE_ENTRIES
        self._sizes: list[float] = []
        self._steps = self._damped_steps = 0
        is_dense = self._can_be_dense and (prefers_dense or periods * units**3 <= CHEAP_DENSE_WORK)
        self.bend = Bend(duals.loss_weight(system), duals.emission_weight(system), is_dense)

    def note(self, size: float, duals: Duals) -> None:
        """Take in a step of so many MW, and the multipliers that came with it."""
        was, self._steps = self.bend, self._steps + 1
        loss_weight, emission_weight = duals.loss_weight(self._system), duals.emission_weight(self._system)
        is_climbing = emission_weight > 1.2 * was.emission_weight or (
            self._has_matrix and loss_weight.max() > 1.2 * was.loss_weight.max() > 0
        )
        # A cap whose tangent is slack for one step must keep some curvature, or the next step overshoots it again.
        remembered = MEMORY * was.loss_weight
        loss_weight = np.where(np.abs(loss_weight) < remembered, remembered, loss_weight)
        self.bend = was._replace(
            loss_weight=loss_weight, emission_weight=max(emission_weight, MEMORY * was.emission_weight)
        )
        self._sizes.append(size)
        self._damped_steps += was.damping > 0
        if self._damped_steps >= PATIENT_STEPS:  # the aim is now a schedule, not the best one
            self.bend = self.bend._replace(damping=min(30 * was.damping, MOST_DAMPING))
        elif len(self._sizes) >= 3 and size > 0.5 * self._sizes[-3]:
            self._unstick(is_climbing)

    def _unstick(self, is_climbing: bool) -> None:
        # Where a price is negative the losses bend the wrong way, and more of `b` is no help.
        is_concave = self._has_matrix and self.bend.loss_weight.min() < 0
        if self._can_be_dense and not self.bend.is_dense and not is_concave:
            self.bend, self._sizes = self.bend._replace(is_dense=True), []
        elif is_concave or (self._steps >= UNDAMPED_STEPS and not is_climbing):
            self.bend = self.bend._replace(damping=max(4 * self.bend.damping, FIRST_DAMPING))
