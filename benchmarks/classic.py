"""The papers' methods against their targets over several seeds, and a trial of ours beside one of SciPy's."""

import argparse
import statistics
import time

import numpy as np
from scipy.optimize import differential_evolution

import gridmerit
from benchmarks.timing import duration, print_table
from gridmerit import examples
from gridmerit.solvers.classic.de_regenerating import Options

VALVES = examples.load("valve-3")["problem"]
CUBIC_OPTIMUM = 19459.611
# Case, method, trials, and the most that each statistic may be.
TARGETS = [
    ("two-units-losses", "lambda_iteration", 1, {"best": 9529.63}),
    ("two-units-losses", "ga_real", 1, {"best": 9529.65}),
    ("ieee30-lossless", "newton", 1, {"best": 767.603}),
    ("ieee30-lossless", "de", 1, {"best": 767.61}),
    ("ieee30-losses", "de", 1, {"best": 801.73}),
    ("day-6", "lambda_iteration", 1, {"best": 313025.7}),
    ("day-6", "ga_binary", 1, {"best": 313040.9}),
    ("day-6", "pso", 1, {"best": 313041.4}),
    ("cubic-5", "ga_contraction", 1, {"best": CUBIC_OPTIMUM * 1.001}),
    ("cubic-5", "luus_jaakola", 1, {"best": CUBIC_OPTIMUM * 1.0001}),
    ("valve-3", "de_regenerating", 1000, {"mean": 8234.117, "worst": 8234.14}),
    ("valve-3", "tabu_search", 100, {"best": 8234.14}),
    ("valve-3", "bee_colony", 100, {"best": 8234.09}),
]


def target_rows(seeds, time_limit):
    for case, method, trials, targets in TARGETS:
        solver = {"method": method, "trials": trials, "time_limit_seconds": time_limit}
        started = time.process_time()
        results = [gridmerit.solve(examples.load(case)["problem"], solver | {"seed": seed}) for seed in range(seeds)]
        seconds = (time.process_time() - started) / seeds
        for statistic, target in targets.items():
            figures = [getattr(each.trials, statistic) if each.trials else each.objective for each in results]
            whole = [trials == 1 or each.trials.count == trials for each in results]
            met = sum(figure <= target and ran for figure, ran in zip(figures, whole, strict=True))
            what = f"{statistic} of {trials}" if trials > 1 else "one run"
            median = f"{statistics.median(figures):.3f}"
            yield case, method, what, f"{target:.3f}", median, f"{met} of {seeds}", duration(seconds)


def scipy_trial(seed, **settings):
    """SciPy's vectorised search. The first unit takes up the balance, at a penalty outside its limits."""
    low, high = (np.array([[unit[limit]] for unit in VALVES["units"]]) for limit in ("min_mw", "max_mw"))
    names = ("constant", "linear", "quadratic", "valve_amplitude", "valve_frequency")
    a, b, c, e, f = (np.array([[unit["cost"][name]] for unit in VALVES["units"]]) for name in names)

    def cost(others):
        others = others.reshape(2, -1)
        mw = np.vstack((VALVES["demand_mw"] - others.sum(axis=0), others))
        outside = np.abs(mw[0] - mw[0].clip(low[0], high[0]))
        return (a + mw * (b + c * mw) + np.abs(e * np.sin(f * (low - mw)))).sum(axis=0) + 1e3 * outside

    bounds = np.hstack((low, high))[1:]
    return differential_evolution(cost, bounds, seed=seed, vectorized=True, updating="deferred", **settings).fun


def timed(run_trials):
    """CPU seconds a trial, and the mean and the worst objective."""
    started = time.process_time()
    count, mean, worst = run_trials()
    return (time.process_time() - started) / count, mean, worst


def one_by_one(trial, count=20):
    objectives = [float(trial(seed)) for seed in range(count)]
    return count, statistics.mean(objectives), max(objectives)


def together(method, time_limit, **options):
    solver = {"method": method, "trials": 1000, "options": options, "time_limit_seconds": time_limit}
    found = gridmerit.solve(VALVES, solver).trials
    return found.count, found.mean, found.worst


def speed_rows(time_limit):
    ours = Options()
    same = {
        "strategy": "rand1bin",
        "popsize": ours.population // 2,
        "maxiter": ours.generations,
        "mutation": ours.scale_factor,
        "recombination": ours.crossover_rate,
        "tol": 0,
        "polish": False,
    }
    plain = {"scale_factor": ours.scale_factor, "crossover_rate": ours.crossover_rate}
    contenders = {
        "SciPy with the same members, generations, F and CR": lambda: one_by_one(lambda s: scipy_trial(s, **same)),
        "SciPy with its defaults, which stop early": lambda: one_by_one(scipy_trial, 100),
        "de_regenerating, 1,000 trials in a request": lambda: together("de_regenerating", time_limit),
        "de_regenerating, one trial in a request": lambda: one_by_one(
            lambda seed: gridmerit.solve(VALVES, {"method": "de_regenerating", "seed": seed}).objective
        ),
        "de with the same F and CR, 1,000 trials": lambda: together("de", time_limit, **plain),
    }
    baseline = None
    for name, run_trials in contenders.items():
        seconds, mean, worst = timed(run_trials)
        baseline = baseline or seconds
        yield name, duration(seconds), f"{seconds / baseline:.2f}", f"{mean:.3f}", f"{worst:.3f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--time-limit", type=float, default=10, help="raise it on a busy machine")
    arguments = parser.parse_args()
    header = ["Case", "Method", "Figure", "Target", "Median over seeds", "Seeds that meet it", "CPU time"]
    print_table(header, target_rows(arguments.seeds, arguments.time_limit))
    print_table(["valve-3", "CPU time a trial", "Ratio", "Mean", "Worst"], speed_rows(arguments.time_limit))


if __name__ == "__main__":
    main()
