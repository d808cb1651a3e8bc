"""One period as a user would first write it for SCIP: the baseline for proofs."""

import time

from pyscipopt import Model, quicksum, sin

UNIT_FIELDS = {
    "name",
    "min_mw",
    "max_mw",
    "cost",
    "initial_mw",
    "ramp_up_mw_per_hour",
    "ramp_down_mw_per_hour",
    "prohibited_zones_mw",
}


def can_model(problem):
    plain_units = all(set(unit) <= UNIT_FIELDS and "points" not in unit["cost"] for unit in problem["units"])
    one_hour = not isinstance(problem["demand_mw"], list) and problem.get("period_minutes", 60) == 60
    return plain_units and one_hour and set(problem) <= {"name", "units", "demand_mw", "period_minutes", "losses"}


def solve(problem, seconds, gap=1e-6):
    """The seconds taken to build and solve the model, whether it was proven, and the best objective."""
    started = time.perf_counter()
    model = Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, "limits/gap": gap})
    outputs = [_add_output(model, unit) for unit in problem["units"]]
    costs = [_add_cost(model, unit, mw) for unit, mw in zip(problem["units"], outputs, strict=True)]
    model.addCons(quicksum(outputs) - _loss(problem.get("losses", {}), outputs) == problem["demand_mw"])
    model.setObjective(quicksum(costs))
    model.optimize()
    proven = model.getStatus() in ("optimal", "gaplimit")
    return time.perf_counter() - started, proven, model.getPrimalbound()


def _add_output(model, unit):
    low, high = unit["min_mw"], unit["max_mw"]
    if "initial_mw" in unit:
        low = min(max(low, unit["initial_mw"] - unit.get("ramp_down_mw_per_hour", 1e9)), unit["max_mw"])
        high = max(min(high, unit["initial_mw"] + unit.get("ramp_up_mw_per_hour", 1e9)), unit["min_mw"])
    mw = model.addVar(lb=low, ub=high)
    for start, end in unit.get("prohibited_zones_mw", []):
        above = model.addVar(vtype="B")
        model.addCons(mw <= start + (high - start) * above)
        model.addCons(mw >= low + (end - low) * above)
    return mw


def _add_cost(model, unit, mw):
    fuels = unit["cost"].get("fuels")
    if fuels is None:
        return _add_curve(model, unit["cost"], unit["min_mw"], mw, 1)
    burns = [model.addVar(vtype="B") for _ in fuels]
    shares = [model.addVar(ub=fuel["max_mw"]) for fuel in fuels]
    model.addCons(quicksum(burns) == 1)
    model.addCons(quicksum(shares) == mw)
    costs = []
    for fuel, share, on in zip(fuels, shares, burns, strict=True):
        model.addCons(share >= fuel["min_mw"] * on)
        model.addCons(share <= fuel["max_mw"] * on)
        costs.append(_add_curve(model, fuel, fuel["min_mw"], share, on))
    return quicksum(costs)


def _add_curve(model, curve, origin, mw, on):
    smooth = model.addVar(lb=None)
    terms = curve.get("linear", 0) * mw + curve.get("quadratic", 0) * mw**2 + curve.get("cubic", 0) * mw**3
    model.addCons(smooth >= curve.get("constant", 0) * on + terms)
    if not curve.get("valve_amplitude"):
        return smooth
    ripple = model.addVar()
    wave = curve["valve_amplitude"] * sin(curve["valve_frequency"] * (origin * on - mw))
    model.addCons(ripple >= wave)
    model.addCons(ripple >= -wave)
    return smooth + ripple


def _loss(losses, outputs):
    base = losses.get("base_mva", 1)
    rows = enumerate(losses.get("b", []))
    square = quicksum(b / base * outputs[row] * outputs[column] for row, line in rows for column, b in enumerate(line))
    linear = quicksum(b0 * outputs[index] for index, b0 in enumerate(losses.get("b0", [])))
    return square + linear + losses.get("b00", 0) * base
