"""The network's limits are not enforced, so each one that the dispatch breaks is named."""

from collections.abc import Iterator

import numpy as np
from pypower.idx_brch import ANGMAX, ANGMIN, RATE_A
from pypower.idx_bus import VMAX, VMIN
from pypower.idx_gen import QMAX, QMIN

from gridmerit.imports.matpower.case import Case, unit_name
from gridmerit.imports.matpower.loadflow import bus_power
from gridmerit.imports.matpower.messages import warning
from gridmerit.imports.matpower.network import Network, Phasors
from gridmerit.imports.matpower.topology import Live
from gridmerit.model import InputWarning
from gridmerit.physics import Floats

TOLERANCE = 1e-5


def breaches(case: Case, live: Live, network: Network, voltage: Phasors) -> Iterator[InputWarning]:
    yield from _ratings(case, live, network, voltage)
    yield from _angles(case, live, network, voltage)
    yield from _reactive_limits(case, live, network, voltage)
    yield from _voltage_limits(case, live, voltage)


def _ratings(case: Case, live: Live, network: Network, voltage: Phasors) -> Iterator[InputWarning]:
    currents = np.column_stack([network.from_admittance @ voltage, network.to_admittance @ voltage])
    carried = np.abs(voltage[network.branch_ends] * currents).max(axis=1) * network.base_mva
    rows = np.flatnonzero(live.branch)
    rating = case.branch.values[rows, RATE_A]
    for index in np.flatnonzero((rating > 0) & (carried > rating + TOLERANCE)):
        message = f"carries {carried[index]:.6g} MVA, above its rating of {rating[index]:g} MVA."
        yield warning("line_rating", f"{_branch_label(case, rows[index])} {message}")


def _angles(case: Case, live: Live, network: Network, voltage: Phasors) -> Iterator[InputWarning]:
    if not case.is_version_2 or case.branch.values.shape[1] <= ANGMAX:
        return
    rows = np.flatnonzero(live.branch)
    low, high = case.branch.values[rows, ANGMIN], case.branch.values[rows, ANGMAX]
    across = np.degrees(np.angle(voltage[network.branch_ends[:, 0]] / voltage[network.branch_ends[:, 1]]))
    unlimited = (low == 0) & (high == 0)
    for index, limit in _outside(across, np.where(unlimited, -np.inf, low), np.where(unlimited, np.inf, high)):
        yield warning("angle_limit", f"{_branch_label(case, rows[index])} spans {across[index]:.4g}°, {limit}°.")


def _reactive_limits(case: Case, live: Live, network: Network, voltage: Phasors) -> Iterator[InputWarning]:
    """Units on one bus share its reactive power, so it is their joint limit that counts."""
    rows = np.flatnonzero(live.gen)
    buses, bus_of_unit = np.unique(network.unit_bus, return_inverse=True)
    given = (bus_power(network, voltage) + network.load - network.dc_injection).imag[buses] * network.base_mva
    low, high = (np.bincount(bus_of_unit, case.gen.values[rows, column]) for column in (QMIN, QMAX))
    bus_rows = np.flatnonzero(live.bus)[buses]
    for index, limit in _outside(given, np.asarray(low, dtype=float), np.asarray(high, dtype=float)):
        units = np.flatnonzero(bus_of_unit == index)
        names = " + ".join(unit_name(row) for row in rows[units].tolist())
        message = f"{names} at {case.bus_label(bus_rows[index])} gives {given[index]:.6g} MVAr, {limit} MVAr."
        yield warning("reactive_limit", message, f"/units/{units[0]}")


def _voltage_limits(case: Case, live: Live, voltage: Phasors) -> Iterator[InputWarning]:
    rows, magnitude = np.flatnonzero(live.bus), np.abs(voltage)
    low, high = case.bus.values[rows, VMIN], case.bus.values[rows, VMAX]
    for index, limit in _outside(magnitude, low, np.where(high > 0, high, np.inf)):
        message = f"The voltage at {case.bus_label(rows[index])} is {magnitude[index]:.6g} p.u., {limit} p.u."
        yield warning("voltage_limit", message)


def _outside(values: Floats, low: Floats, high: Floats) -> Iterator[tuple[int, str]]:
    for index in np.flatnonzero((values < low - TOLERANCE) | (values > high + TOLERANCE)).tolist():
        is_low = values[index] < low[index]
        yield index, f"below its limit of {low[index]:g}" if is_low else f"above its limit of {high[index]:g}"


def _branch_label(case: Case, row: int) -> str:
    start, end = case.bus_rows(case.branch.values[row, :2])
    return f"Branch {row + 1} from {case.bus_label(start)} to {case.bus_label(end)}"
