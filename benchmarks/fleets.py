"""Seeded fleets of any size, with figures in the range of real thermal units."""

import math

import numpy as np


def fleet(unit_count, period_count=1, *, seed=0, valves=False, ramp_share=None, losses=False, period_minutes=60):
    """A problem as a dict. `ramp_share` is the share of its range that a unit can move in an hour."""
    random = np.random.default_rng(seed)
    units = [_unit(random, valves, ramp_share) for _ in range(unit_count)]
    least, most = sum(unit["min_mw"] for unit in units), sum(unit["max_mw"] for unit in units)
    hours = np.arange(period_count) * period_minutes / 60
    loading = 0.55 + 0.25 * np.sin(2 * math.pi * (hours - 9) / 24) if period_count > 1 else np.array([0.6])
    demand = (least + loading * (most - least)).round(1).tolist()
    problem = {"units": units, "demand_mw": demand if period_count > 1 else demand[0], "period_minutes": period_minutes}
    if losses:
        spread = random.uniform(-0.3, 1, (unit_count, unit_count))
        b = spread @ spread.T / unit_count + np.diag(random.uniform(0.5, 1, unit_count))
        full = np.array([unit["max_mw"] for unit in units])
        problem["losses"] = {"b": (b * 0.04 * most / (full @ b @ full)).tolist()}
    return problem


def _unit(random, valves, ramp_share):
    max_mw = round(random.uniform(80, 550))
    min_mw = round(max_mw * random.uniform(0.15, 0.45))
    cost = {
        "constant": round(random.uniform(100, 900)),
        "linear": round(random.uniform(6, 13), 2),
        "quadratic": round(random.uniform(0.3, 2.5) / max_mw, 5),
    }
    if valves:
        cost |= {
            "valve_amplitude": round(random.uniform(100, 300)),
            "valve_frequency": round(random.uniform(0.035, 0.085), 3),
        }
    unit = {"min_mw": min_mw, "max_mw": max_mw, "cost": cost}
    if ramp_share is not None:
        ramp = round((max_mw - min_mw) * ramp_share * random.uniform(0.6, 1.4), 1)
        unit |= {"ramp_up_mw_per_hour": ramp, "ramp_down_mw_per_hour": ramp}
    return unit
