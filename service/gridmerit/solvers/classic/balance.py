"""The power balance of whole populations, and the moves that restore it. The last axis is the unit."""

from typing import NamedTuple

import numpy as np

from gridmerit.physics import Floats, Kron


def total(values: Floats) -> Floats:
    """The sum over units. `sum` is several times slower along so short an axis."""
    summed: Floats = np.einsum("...u->...", values)
    return summed


class Balance(NamedTuple):
    """Outputs − loss = demand, for one period."""

    demand: float
    losses: Kron | None

    def loss(self, output: Floats) -> Floats:
        if self.losses is None:
            return np.zeros(output.shape[:-1])
        return total(output * (self._through_b(output) + self.losses.b0)) + self.losses.b00

    def mismatch(self, output: Floats) -> Floats:
        return total(output) - self.demand - (0.0 if self.losses is None else self.loss(output))

    def slide(self, output: Floats, direction: Floats, mismatch: Floats) -> Floats:
        """Move each row by up to one whole `direction`, as far as cancels its mismatch.

        Along a line the mismatch is a quadratic in the share moved, so the nearer root is exact.
        """
        slope = total(direction)
        if self.losses is not None:
            coupled = self._through_b(direction)
            slope = slope - total(direction * self.losses.b0 + 2 * coupled * output)
            root = np.sqrt(np.maximum(slope**2 + 4 * total(coupled * direction) * mismatch, 0.0))
            slope = (slope + np.copysign(root, slope)) / 2
        share = np.divide(-mismatch, slope, out=np.zeros_like(slope), where=slope != 0)
        moved: Floats = output + share.clip(0.0, 1.0)[..., None] * direction
        return moved

    def restore(self, output: Floats, low: Floats, high: Floats) -> Floats:
        """Spread each row's mismatch over its units, within their limits, as far as those allow.

        Units far from both limits move first, so that one which a search has put on a limit can stay there.
        """
        mismatch = self.mismatch(output)
        freedom = (output - low) * (high - output) / np.maximum(high - low, 1e-300)
        output = self.slide(output, np.sign(-mismatch)[..., None] * freedom, mismatch)
        mismatch = self.mismatch(output)
        if np.abs(mismatch).max() > self.rounding:
            room = np.where(mismatch[..., None] < 0, high, low) - output
            output = self.slide(output, room, mismatch * (np.abs(mismatch) > self.rounding))
        return np.minimum(np.maximum(output, low), high)

    @property
    def rounding(self) -> float:
        """A mismatch, in MW, that is not worth a move."""
        return 1e-13 * (1 + abs(self.demand))

    def _through_b(self, output: Floats) -> Floats | float:
        if self.losses is None or self.losses.b is None:
            return 0.0
        return (output.reshape(-1, output.shape[-1]) @ self.losses.b).reshape(output.shape)
