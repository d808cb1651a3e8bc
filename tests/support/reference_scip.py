"""A plain SCIP model of a problem's JSON, written apart from the product's and formulated differently."""

import math

import numpy as np
from pyscipopt import Model, exp, quicksum, sin

from tests.support.reference import Rules, curve

CAUSES = ("capacity", "minimum_output", "ramp", "zones", "reserve", "loss_limit", "emission_limit")
CPU_SECONDS = 1


class Plain:
    """The first `periods` periods, with the constraints up to `last_cause`. `elastic` may be missed in the last."""

    def __init__(self, problem, periods=None, last_cause="emission_limit", elastic=None, leeway=0):
        self.leeway = leeway  # MW by which each firm row may be missed
        self.rules, self.model = Rules(problem), Model()
        self.model.hideOutput()
        self.model.setParams({"limits/time": CPU_SECONDS, "numerics/feastol": 1e-7, "limits/gap": 1e-8})
        self.model.setParams({"heuristics/multistart/freq": -1, "heuristics/mpec/freq": -1})
        self.model.setParams({"heuristics/undercover/freq": -1, "heuristics/alns/freq": -1, "timing/clocktype": 1})
        self.model.setParams(
            {"constraints/nonlinear/tightenlpfeastol": False, "constraints/components/maxprerounds": 0}
        )
        self.causes = CAUSES[: CAUSES.index(last_cause) + 1]
        self.outputs, self.priced, self.emitted, self.misses = [], [], [], []
        periods = periods or len(self.rules.demand)
        for period in range(periods):
            self.outputs.append([self._add_unit(period, index) for index in range(len(self.rules.units))])
            self._add_period(period, elastic if period == periods - 1 else None)
        if "emission_limit" in self.causes and "max_emissions" in problem:
            self.model.addCons(quicksum([self.model.addVar(ub=0), *self.emitted]) <= problem["max_emissions"])

    def _add_unit(self, period, index):
        rules, model = self.rules, self.model
        mw = model.addVar(lb=rules.floor[period, index], ub=rules.ceiling[period, index])
        if not rules.online[period, index]:
            return mw
        before = self.outputs[-1][index] if period else rules.initial()[index]
        for sign, ramp in zip((1, -1), rules.ramp(period, index), strict=True):
            if "ramp" in self.causes and ramp < math.inf:
                model.addCons(sign * (mw - before) <= ramp)
        for low, high in rules.units[index].get("prohibited_zones_mw", []) * ("zones" in self.causes):
            side = model.addVar(vtype="B")
            model.addConsIndicator(mw <= low, side)
            model.addConsIndicator(mw >= high, side, activeone=False)
        self.emitted.append(model.addVar(lb=None))
        model.addCons(self.emitted[-1] >= rules.hours * rules.emission(index, mw, exp))
        return mw

    def _slack(self, price=None, elastic=False, most=None):
        """A variable by which a constraint may be missed, if it has a price or is elastic."""
        slack = self.model.addVar(ub=most if elastic or price in self.rules.problem else self.leeway)
        self.misses += [slack] * elastic
        self.priced.append(self.rules.problem.get(price, 0) * slack)
        return slack

    def _add_period(self, period, elastic):
        rules, model, problem, output = self.rules, self.model, self.rules.problem, self.outputs[period]
        demand, loss = rules.demand[period], model.addVar(lb=None)
        square = quicksum(rules.b[row, column] * output[row] * output[column] for row, column in np.argwhere(rules.b))
        linear = quicksum(share * mw for share, mw in zip(rules.b0, output, strict=True))
        model.addCons(loss == square + linear + rules.b00)
        self.priced.append(problem.get("loss_price", 0) * loss)
        priced = self._slack("shortage_price", most=max(demand, 0)) - self._slack("surplus_price")
        missed = self._slack(elastic=elastic == "balance") - self._slack(elastic=elastic == "balance")
        model.addCons(quicksum(output) - loss + priced + missed == demand)
        for direction, sign, limits in (("up", 1, rules.ceiling), ("down", -1, rules.floor)):
            if "reserve" in self.causes and rules.reserve_wanted(period, direction):
                held = [model.addVar(ub=min(cap, 1e9)) for cap in rules.reserve_caps(direction)]
                for share, limit, mw in zip(held, limits[period], output, strict=True):
                    model.addCons(share <= sign * (limit - mw))
                short = self._slack("reserve_shortage_price", elastic == "reserve")
                model.addCons(quicksum(held) + short >= rules.reserve_wanted(period, direction))
        if "loss_limit" in self.causes and "max_loss_fraction" in problem:
            model.addCons(loss - self._slack(elastic=elastic == "loss_limit") <= problem["max_loss_fraction"] * demand)

    def add_cost(self, period, index):
        """Each fuel has its own copy of the output, and a big M frees the cost from the fuels that are off."""
        model, mw, fuels = self.model, self.outputs[period][index], self.rules.fuels(index)
        rates = [curve(fuel, np.linspace(fuel["min_mw"], fuel["max_mw"], 200), np.ones_like) for fuel in fuels]
        big = 4 * max(np.abs(rate).max() for rate in rates) + 1000
        cost, switches = model.addVar(lb=-big), [model.addVar(vtype="B") for _ in fuels]
        model.addCons(quicksum(switches) == 1)
        for fuel, on in zip(fuels, switches, strict=True):
            copy, rate = model.addVar(lb=fuel["min_mw"], ub=fuel["max_mw"]), model.addVar(lb=-big, ub=big)
            model.addCons(rate >= curve(fuel, copy, lambda angle: abs(sin(angle))))
            for constraint in (copy - mw <= 0, mw - copy <= 0, rate - cost <= 0):
                model.addConsIndicator(constraint, on)
        return cost

    def least(self, objective):
        """The least value: inf if there is no schedule, and NaN if SCIP could not tell."""
        self.model.setObjective(objective)
        try:
            self.model.optimize()
        except Exception:
            return math.nan
        status = self.model.getStatus()
        if status in ("optimal", "gaplimit"):
            return self.model.getObjVal()
        return math.inf if status == "infeasible" else math.nan


def plain_optimum(problem):
    """The objective of SCIP's best schedule, recomputed from the rules; inf if it found no valid one."""
    # A hair over a cap can be worth far more than a hair of cost, so the model keeps inside the caps.
    tighter = {
        key: problem[key] * (1 - 2e-7) - 1e-8 for key in ("max_loss_fraction", "max_emissions") if key in problem
    }
    plain, rules = Plain(problem | tighter), Rules(problem)
    costs = [plain.add_cost(period, index) for period, index in np.argwhere(rules.online)]
    emitted = problem.get("emission_price", 0) * quicksum(plain.emitted)
    plain.model.setParam("limits/totalnodes", 150)  # it finds the optimum long before it could prove it
    plain.least(rules.hours * quicksum(costs + plain.priced) + emitted)
    if not plain.model.getNSols():
        return math.inf
    solution = plain.model.getBestSol()
    schedule = np.array([[solution[mw] for mw in row] for row in plain.outputs])
    for index in range(len(rules.units)):  # a hair past the end of a fuel's range, the dearer fuel would burn
        for fuel in rules.fuels(index):
            schedule[np.abs(schedule[:, index] - fuel["max_mw"]) < 3e-7, index] = fuel["max_mw"]
    return rules.objective(np.clip(schedule, rules.floor, rules.ceiling))


def plain_miss(problem, period, cause):
    """The least MW by which a period misses, with the constraints up to `cause`: as `Plain.least`."""
    plain = Plain(problem, period + 1, cause, cause if cause in ("reserve", "loss_limit") else "balance")
    return plain.least(quicksum(plain.misses))


def plain_has_schedule(problem, periods, last_cause, leeway=0):
    """True or False, or None if SCIP could not tell."""
    if not periods:
        return True
    value = Plain(problem, periods, last_cause, leeway=leeway).least(quicksum([]))
    return None if math.isnan(value) else value == 0
