"""A five-minute dispatch loop on a simulated plant. Usage: python ems_loop.py [URL]"""

import sys
from collections.abc import Iterator
from typing import Any

from gridmerit import Client, Result

CYCLES = 16
LOOK_AHEAD = 12  # periods of five minutes
FLEET: list[dict[str, Any]] = [
    {"name": "coal", "min_mw": 120, "max_mw": 400, "cost": {"linear": 18, "quadratic": 0.004}},
    {"name": "gas", "min_mw": 60, "max_mw": 250, "cost": {"linear": 32, "quadratic": 0.01}},
    {"name": "peaker", "min_mw": 0, "max_mw": 220, "cost": {"linear": 85}},
]
RAMP_MW_PER_HOUR = {"coal": 120, "gas": 360, "peaker": 1200}


def forecast_mw(cycle: int) -> list[float]:
    return [480 + 2 * (cycle + ahead) for ahead in range(LOOK_AHEAD)]


def unit_status(name: str, cycle: int) -> dict[str, Any]:
    """What telemetry says now. Neither event is known in advance."""
    if name == "coal" and cycle >= 3:
        return {"available_mw": 330}  # a mill fails
    if name == "gas" and 7 <= cycle < 11:
        return {"online": False}  # a trip, and twenty minutes later the return
    return {}


def build_problem(cycle: int, measured_mw: dict[str, float]) -> dict[str, Any]:
    units = []
    for unit in FLEET:
        name = unit["name"]
        ramps = {"ramp_up_mw_per_hour": RAMP_MW_PER_HOUR[name], "ramp_down_mw_per_hour": RAMP_MW_PER_HOUR[name]}
        units.append(unit | ramps | unit_status(name, cycle) | {"initial_mw": measured_mw[name]})
    # With both prices, a balance that cannot be met still gives set-points.
    prices = {"shortage_price": 3000, "surplus_price": 500}
    return {"units": units, "demand_mw": forecast_mw(cycle), "period_minutes": 5} | prices


def run(client: Client) -> Iterator[Result]:
    measured_mw = {"coal": 400.0, "gas": 80.0, "peaker": 0.0}
    for cycle in range(CYCLES):
        result = client.solve(build_problem(cycle, measured_mw), label="ems", priority=10, expires_in_seconds=60)
        if result.periods:  # otherwise hold the last set-points
            measured_mw = dict(zip(result.unit_names, result.periods[0].output_mw, strict=True))
        yield result


def describe(result: Result) -> str:
    if not result.periods:
        return result.diagnosis.message if result.diagnosis else result.status
    now = result.periods[0]
    outputs = "  ".join(f"{name} {mw:3.0f}" for name, mw in zip(result.unit_names, now.output_mw, strict=True))
    codes = " ".join(sorted({warning.code for warning in result.warnings}))
    return f"{outputs}  short {now.shortage_mw:2.0f}  price {now.marginal_price:4.0f}  {codes}".rstrip()


if __name__ == "__main__":
    with Client(*sys.argv[1:2]) as service:
        for number, answer in enumerate(run(service)):
            print(f"{5 * number:2} min  {describe(answer)}")
