"""Places to start a load flow from, for a file that holds no solution. Each is one linear solve on the bare graph."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridmerit.imports.matpower.case import Indices
from gridmerit.imports.matpower.network import Network, Phasors, Sparse
from gridmerit.physics import Floats

# A unit answers the angle at its bus as if it stood behind this reactance, per-unit on its share of the load.
UNIT_REACTANCE = 0.1


def idle_voltage(network: Network) -> Phasors:
    """A voltage at which next to no power flows: each branch's ends differ by its tap and shift, as nearly as they can.

    A flat start drives huge currents through short transformers, and Newton's method then finds a collapsed solution.
    """
    log_magnitude = _fitted(network, network.log_ratio.real, np.log(np.abs(network.stated_voltage)), network.load_buses)
    angle = _fitted(network, network.log_ratio.imag, np.zeros(network.bus_count), network.angle_buses)
    return np.asarray(np.exp(log_magnitude + 1j * angle))


def nearby_outputs(network: Network, shares: Floats) -> Floats:
    """Outputs that serve each load from the units near it, whatever their limits, so that weak ties carry little."""
    incidence = _incidence(network)
    stiffness = shares * max(abs(network.load.real.sum()), 1e-6) / UNIT_REACTANCE
    grounded = sparse.diags(np.bincount(network.unit_bus, stiffness, network.bus_count))
    lag = _solved(incidence.T @ sparse.diags(1 / network.impedance) @ incidence + grounded, network.load.real.copy())
    return np.asarray(lag[network.unit_bus] * stiffness * network.base_mva)


def _fitted(network: Network, drops: Floats, by_bus: Floats, free: Indices) -> Floats:
    """Values for the free buses whose differences along the branches are nearest `drops`, weighted by admittance."""
    incidence = _incidence(network)
    weighted = incidence[:, free].T @ sparse.diags(1 / network.impedance)
    fitted = by_bus.copy()
    fitted[free] += _solved(weighted @ incidence[:, free], weighted @ (drops - incidence @ by_bus))
    return fitted


def _incidence(network: Network) -> Sparse:
    count = len(network.branch_ends)
    places = np.repeat(np.arange(count), 2), network.branch_ends.ravel()
    return sparse.csc_matrix((np.tile([1.0, -1.0], count), places), (count, network.bus_count))


def _solved(matrix: Sparse, side: Floats) -> Floats:
    try:
        return np.asarray(splu(matrix.tocsc()).solve(side))
    except RuntimeError:  # impedances too far apart for doubles; a poor start does no harm
        return np.zeros_like(side)
