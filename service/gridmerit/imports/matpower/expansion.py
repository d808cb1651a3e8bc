"""Kron's formula as the second-order expansion of the true loss in the units' outputs.

With the load flow g(x) = C·P, where the unknowns x end in the extra load t, the loss is sum(P) − load − t(P).
For the Jacobian J and the multipliers μ that solve J'μ = ∂t/∂x,

    ∂t/∂P = C'μ        ∂²t/∂P² = −(J⁻¹C)' ∇²(μ'g) (J⁻¹C)

so one sparse factorisation of J gives every coefficient, with no further load flow.
"""

from typing import Any, NamedTuple

import numpy as np
from pypower.d2Sbus_dV2 import d2Sbus_dV2
from scipy import sparse

from gridmerit.imports.matpower.case import Indices
from gridmerit.imports.matpower.loadflow import factorised_jacobian, loss_mw
from gridmerit.imports.matpower.network import Network, Phasors, Sparse
from gridmerit.physics import Floats

# Right-hand sides solved at once. Memory then grows with the buses, not with buses times units.
BLOCK = 64


class Formula(NamedTuple):
    """loss = P'bP + b0'P + b00, in MW."""

    b: Floats
    b0: Floats
    b00: float

    def loss_mw(self, output_mw: Floats) -> float:
        return float(output_mw @ self.b @ output_mw + self.b0 @ output_mw + self.b00)

    def tangent(self, output_mw: Floats) -> "Formula":
        bent = self.b @ output_mw
        return Formula(np.zeros_like(self.b), self.b0 + 2 * bent, float(self.b00 - bent @ output_mw))


def expand_loss(network: Network, voltage: Phasors, output_mw: Floats) -> Formula | None:
    """The formula around a solved flow, or None where the flow is at its very limit and has no derivatives."""
    factors = factorised_jacobian(network, voltage, network.across_loads())
    if factors is None:
        return None
    extra_load = np.zeros(factors.shape[0])
    extra_load[-1] = 1
    multipliers = factors.solve(extra_load, trans="T")
    buses, bus_of_unit = np.unique(network.unit_bus, return_inverse=True)
    hessian = _by_injections(factors, _weighted_curvature(network, voltage, multipliers), buses)
    if not np.isfinite(hessian).all():
        return None
    b = _without_negative_curvature(hessian)[np.ix_(bus_of_unit, bus_of_unit)] / (2 * network.base_mva)
    slopes = 1 - multipliers[network.unit_bus]
    b00 = loss_mw(network, voltage) - slopes @ output_mw + output_mw @ b @ output_mw
    return Formula(b, slopes - 2 * b @ output_mw, float(b00))


def _weighted_curvature(network: Network, voltage: Phasors, multipliers: Floats) -> Sparse:
    """∇²(μ'g), by the unknown angles and magnitudes. The equations are linear in the extra load."""
    weights = multipliers[: network.bus_count].astype(np.complex128)
    weights[network.load_buses] -= 1j * multipliers[network.bus_count :]  # Re((p − jq)·S) = p·P + q·Q
    angles, mixed, mixed_back, magnitudes = d2Sbus_dV2(network.admittance, voltage, weights)
    whole = sparse.bmat([[angles, mixed], [mixed_back, magnitudes]], format="csr").real
    unknowns = np.concatenate([network.angle_buses, network.bus_count + network.load_buses])
    return whole[unknowns][:, unknowns]


def _by_injections(factors: Any, curvature: Sparse, buses: Indices) -> Floats:
    hessian = np.empty((len(buses), len(buses)))
    for first in range(0, len(buses), BLOCK):
        block = buses[first : first + BLOCK]
        sides = np.zeros((factors.shape[0], len(block)), order="F")
        sides[block, np.arange(len(block))] = 1
        sides[:-1] = curvature @ factors.solve(sides)[:-1]
        sides[-1] = 0
        hessian[:, first : first + BLOCK] = factors.solve(sides, trans="T")[buses]
    return (hessian + hessian.T) / 2


def _without_negative_curvature(hessian: Floats) -> Floats:
    """The nearest positive semidefinite matrix.

    The loss and its slopes at the point stay as they are, and with them the optimum. But the formula can no longer
    promise a falling loss far from the point, and the dispatch stays convex.
    """
    values, vectors = np.linalg.eigh(hessian)
    negative = vectors[:, values < 0]
    mended = hessian - (negative * values[values < 0]) @ negative.T
    return np.asarray((mended + mended.T) / 2)
