"""The AC load flow, by Newton's method on PYPOWER's admittances and derivatives.

PYPOWER's own solver puts the imbalance on one slack bus. Here any `balance` pattern of load takes it up:

    V · conj(Y V) = injection − extra_load × balance

The unknowns are the angles but the reference's, the magnitudes at load buses, and `extra_load`.
"""

from typing import Any, NamedTuple

import numpy as np
from pypower.dSbus_dV import dSbus_dV
from scipy import sparse
from scipy.sparse.linalg import splu

from gridmerit.imports.matpower.network import Network, Phasors
from gridmerit.physics import Floats

TOLERANCE_PER_UNIT = 1e-9
MOST_NEWTON_STEPS = 25
PATIENCE = 4  # steps without a new least mismatch
LARGEST_ANGLE_STEP = 1.0
LARGEST_MAGNITUDE_STEP = 0.2
# The equations also have solutions at which the voltage has collapsed. No network runs there.
LEAST_VOLTAGE = 0.4
SHORTEST_STRIDE = 1 / 32


class Flow(NamedTuple):
    """A solved load flow."""

    voltage: Phasors
    extra_load: float  # per-unit


def solve_flow(network: Network, injection: Phasors, balance: Phasors, start: Phasors) -> Flow | None:
    """None if Newton's method does not converge from this voltage."""
    angle, magnitude, extra_load = np.angle(start), np.abs(start), 0.0
    angle_buses, load_buses = network.angle_buses, network.load_buses
    # Very short branches leave this much rounding in their buses' power.
    tolerance = max(TOLERANCE_PER_UNIT, 1e-14 * np.abs(network.admittance.diagonal()).max())
    errors: list[float] = []
    for _ in range(MOST_NEWTON_STEPS):
        voltage = magnitude * np.exp(1j * angle)
        mismatch = _equations(network, bus_power(network, voltage) - injection + extra_load * balance)
        errors.append(float(np.abs(mismatch).max()))
        if errors[-1] < tolerance:
            return Flow(voltage, extra_load) if magnitude.min() > LEAST_VOLTAGE else None
        if len(errors) > PATIENCE and min(errors[-PATIENCE:]) > min(errors[:-PATIENCE]):
            return None
        factors = factorised_jacobian(network, voltage, balance)
        if factors is None or not np.isfinite(step := -factors.solve(mismatch)).all():
            return None
        turn, rise = step[: len(angle_buses)], step[len(angle_buses) : -1]
        share = _safe_share(network, turn, rise)
        angle[angle_buses] += share * turn
        magnitude[load_buses] += share * rise
        extra_load += share * float(step[-1])
        if magnitude.min() < LEAST_VOLTAGE / 2:
            return None
    return None


def follow(network: Network, start: Phasors, injection: Phasors, balance: Phasors) -> Flow | None:
    """The flow at `injection`, approached in strides from the power that flows at the voltage `start`."""
    origin, voltage = bus_power(network, start), start
    reached, stride = 0.0, 1.0
    while stride >= SHORTEST_STRIDE:
        aim = min(reached + stride, 1.0)
        flow = solve_flow(network, aim * injection + (1 - aim) * origin, balance, voltage)
        if flow is None:
            stride = (aim - reached) / 2
        elif aim == 1:
            return flow
        else:
            reached, voltage = aim, flow.voltage
    return None


def bus_power(network: Network, voltage: Phasors) -> Phasors:
    return np.asarray(voltage * np.conj(network.admittance @ voltage))


def loss_mw(network: Network, voltage: Phasors) -> float:
    """What the branches, the shunts and the DC lines take."""
    return float((bus_power(network, voltage) - network.dc_injection).real.sum()) * network.base_mva


def factorised_jacobian(network: Network, voltage: Phasors, balance: Phasors) -> Any | None:
    """The sparse LU factors of the equations' derivatives by the unknowns, or None if they are singular."""
    by_magnitude, by_angle = dSbus_dV(network.admittance, voltage)
    load_buses = network.load_buses
    columns = [by_angle[:, network.angle_buses], by_magnitude[:, load_buses], sparse.csr_matrix(balance[:, None])]
    by_unknown = sparse.hstack(columns, format="csr")
    try:
        return splu(sparse.vstack([by_unknown.real, by_unknown[load_buses].imag], format="csc"))
    except RuntimeError:
        return None


def _equations(network: Network, power: Phasors) -> Floats:
    return np.concatenate([power.real, power.imag[network.load_buses]])


def _safe_share(network: Network, turn: Floats, rise: Floats) -> float:
    """How much of a step to take, so that no branch's angle and no magnitude leaps to another solution."""
    by_bus = np.insert(turn, network.reference, 0.0)
    across = np.abs(by_bus[network.branch_ends[:, 0]] - by_bus[network.branch_ends[:, 1]])
    excess = max(across.max(initial=0) / LARGEST_ANGLE_STEP, np.abs(rise).max(initial=0) / LARGEST_MAGNITUDE_STEP)
    return 1 / max(float(excess), 1.0)
