"""Turn a validated problem into arrays."""

import math
from itertools import accumulate, chain, pairwise

import numpy as np

from gridmerit.model import Emission, Losses, Problem, Unit
from gridmerit.model.problem import Curve
from gridmerit.physics.system import Emissions, Flags, Floats, Ints, Kron, Reserve, Segments, System, Zones

Row = tuple[float, ...]


def build_system(problem: Problem) -> System:
    units, period_count = problem.units, problem.period_count
    hours = problem.period_minutes / 60
    demand = _series(problem.demand_mw, period_count)
    online, floor, ceiling = _limits(units, period_count)
    initial = _by_unit([unit.initial_mw for unit in units], math.nan)
    stated_rise, stated_fall = stated_ramps(problem)
    linked = online & previous(online, ~np.isnan(initial))
    # Limits outrank ramps: a step is widened to let a unit follow its floor up or its ceiling down.
    rise = np.where(linked, np.fmax(stated_rise, floor - previous(floor, initial)), np.inf)
    fall = np.where(linked, np.fmax(stated_fall, previous(ceiling, initial) - ceiling), np.inf)
    return System(
        names=tuple(problem.unit_names),
        hours=hours,
        demand=demand,
        online=online,
        floor=floor,
        ceiling=ceiling,
        initial=initial,
        rise=rise,
        fall=fall,
        segments=Segments(*_flatten([_segment_rows(unit) for unit in units], len(Segments._fields) - 1)),
        zones=Zones(*_flatten([_zone_rows(unit) for unit in units], 2)),
        emissions=_emissions(units),
        losses=_kron(problem.losses, len(units)),
        loss_cap=None if problem.max_loss_fraction is None else problem.max_loss_fraction * demand,
        reserve_up=Reserve(
            _series(problem.reserve_up_mw, period_count),
            _by_unit([unit.max_reserve_up_mw for unit in units], math.inf),
        ),
        reserve_down=Reserve(
            _series(problem.reserve_down_mw, period_count),
            _by_unit([unit.max_reserve_down_mw for unit in units], math.inf),
        ),
        max_emissions=problem.max_emissions,
        loss_price=problem.loss_price,
        emission_price=problem.emission_price,
        shortage_price=problem.shortage_price,
        surplus_price=problem.surplus_price,
        reserve_shortage_price=problem.reserve_shortage_price,
    )


def stated_ramps(problem: Problem) -> tuple[Floats, Floats]:
    """Each unit's greatest rise and fall in one period, in MW, before any widening."""
    hours = problem.period_minutes / 60
    return (
        _by_unit([unit.ramp_up_mw_per_hour for unit in problem.units], math.inf) * hours,
        _by_unit([unit.ramp_down_mw_per_hour for unit in problem.units], math.inf) * hours,
    )


def previous(table: Floats | Flags, first_row: Floats | Flags) -> Floats:
    """For each period, the row of the period before it."""
    return np.concatenate((first_row[None], table[:-1]))


def _series(values: float | list[float], period_count: int) -> Floats:
    return np.array(values if isinstance(values, list) else [values] * period_count, dtype=float)


def _by_unit(values: list[float | None], default: float) -> Floats:
    return np.array([default if value is None else value for value in values], dtype=float)


def _limits(units: list[Unit], period_count: int) -> tuple[Flags, Floats, Floats]:
    floor = np.array([[unit.min_mw for unit in units]], dtype=float).repeat(period_count, axis=0)
    ceiling = np.array([[unit.max_mw for unit in units]], dtype=float).repeat(period_count, axis=0)
    online = np.ones(floor.shape, dtype=bool)
    for index, unit in enumerate(units):
        if unit.must_run_mw is not None:
            floor[:, index] = np.maximum(unit.min_mw, unit.must_run_mw)
        if unit.available_mw is not None:
            ceiling[:, index] = np.minimum(unit.max_mw, unit.available_mw)
        if unit.online is not True:
            online[:, index] = unit.online
    floor[~online] = ceiling[~online] = 0.0
    return online, floor, ceiling


def _flatten(rows_by_unit: list[list[Row]], width: int) -> tuple[Ints, *tuple[Floats, ...]]:
    first = np.array([0, *accumulate(map(len, rows_by_unit))], dtype=np.int64)
    table = np.array(list(chain.from_iterable(rows_by_unit)), dtype=float).reshape(-1, width)
    return first, *table.T.copy()


def _segment_rows(unit: Unit) -> list[Row]:
    cost, low, high = unit.cost, unit.min_mw, unit.max_mw
    if cost.points is not None:
        return _offer_rows(cost.points, low, high)
    if cost.fuels is None:
        return [_curve_row(cost, low, high, origin=low)]
    # A fuel that only touches the unit's range is kept: at that one point it may be the cheaper.
    fuels = sorted(cost.fuels, key=lambda fuel: (fuel.min_mw, fuel.max_mw))
    return [
        _curve_row(fuel, max(fuel.min_mw, low), min(fuel.max_mw, high), origin=fuel.min_mw)
        for fuel in fuels
        if fuel.min_mw <= high and fuel.max_mw >= low
    ]


def _curve_row(curve: Curve, low: float, high: float, origin: float) -> Row:
    has_ripple = curve.valve_amplitude and curve.valve_frequency
    ripple = (abs(curve.valve_amplitude), abs(curve.valve_frequency)) if has_ripple else (0.0, 0.0)
    return low, high, curve.constant, curve.linear, curve.quadratic, curve.cubic, *ripple, origin


def _offer_rows(points: list[list[float]], low: float, high: float) -> list[Row]:
    if len(points) == 1:
        return [(low, high, points[0][1], 0.0, 0.0, 0.0, 0.0, 0.0, low)]
    rows: list[Row] = []
    for (mw, cost), (next_mw, next_cost) in pairwise(points):
        start, end = max(mw, low), min(next_mw, high)
        if start < end or (start == end and low == high and not rows):
            slope = (next_cost - cost) / (next_mw - mw)
            rows.append((start, end, cost - slope * mw, slope, 0.0, 0.0, 0.0, 0.0, start))
    return rows


def _zone_rows(unit: Unit) -> list[Row]:
    rows: list[Row] = []
    for low, high in sorted(unit.prohibited_zones_mw or ()):
        if high <= unit.min_mw or low >= unit.max_mw:
            continue
        if rows and low < rows[-1][1]:
            rows[-1] = rows[-1][0], max(high, rows[-1][1])
        else:
            rows.append((low, high))
    return rows


def _emissions(units: list[Unit]) -> Emissions | None:
    if all(unit.emission is None for unit in units):
        return None
    clean = Emission()
    rows = [
        (each.constant, each.linear, each.quadratic, each.exp_amplitude, each.exp_rate if each.exp_amplitude else 0.0)
        for each in (unit.emission or clean for unit in units)
    ]
    return Emissions(*np.array(rows, dtype=float).T.copy())


def _kron(losses: Losses | None, unit_count: int) -> Kron | None:
    if losses is None:
        return None
    base = losses.base_mva or 1.0
    b = np.array(losses.b or [[0.0]], dtype=float)
    b = (b + b.T) / (2 * base)  # P'bP depends on the symmetric part alone
    b0 = np.array(losses.b0, dtype=float) if losses.b0 else np.zeros(unit_count)
    has_matrix = bool(b.any())
    return Kron(b if has_matrix else None, b0, losses.b00 * base) if has_matrix or b0.any() or losses.b00 else None
