"""Import and solve of MATPOWER cases against PYPOWER's `runopf`, and the memory that a 2,000-bus case takes."""

import subprocess
import sys

import gridmerit
from benchmarks.timing import duration, median_seconds, print_table
from gridmerit.imports.matpower import import_matpower
from tests.support.matpower_cases import FOLDER, case_text, optimal_flow, slack_move_mw, tables, with_limits_lifted

CASES = ("case9", "case14", "case_ieee30", "case57", "case118", "case300")
LARGE_CASES = ("case_ACTIVSg2000", "case2869pegase")

# A fresh process, so that its peak is this import's alone. Linux counts it in kB, macOS in bytes.
MEASURE = """
import pathlib, resource, sys, time
import gridmerit
from gridmerit.imports.matpower import import_matpower
started = time.perf_counter()
result = gridmerit.solve(import_matpower(pathlib.Path(sys.argv[1]).read_bytes()).problem)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(len(result.unit_names), result.status, time.perf_counter() - started, peak)
"""


def against_runopf(name):
    """`runopf` is handed its tables ready made, and is timed on the faster of the stated and the lifted case."""
    body, case = case_text(name).encode(), tables(case_text(name))
    lifted = with_limits_lifted(case)

    def import_and_solve():
        return gridmerit.solve(import_matpower(body).problem)

    result, optimum = import_and_solve(), optimal_flow(lifted)["f"]
    ours = median_seconds(import_and_solve, budget_seconds=1.5)
    stated = lifted | {"bus": case["bus"], "gen": case["gen"]}
    theirs = min(median_seconds(lambda form=form: optimal_flow(form), repeats=3) for form in (lifted, stated))
    move = slack_move_mw(case, result.periods[0].output_mw)
    costs = f"{result.total_cost:,.3f}", f"{optimum:,.3f}", f"{abs(move):.0e} MW"
    return name, *costs, duration(ours), duration(theirs), f"{theirs / ours:.1f}×"


def footprint(name):
    command = [sys.executable, "-c", MEASURE, FOLDER / f"{name}.m"]
    units, status, seconds, peak = subprocess.run(command, capture_output=True, check=True, text=True).stdout.split()
    return name, units, status, duration(float(seconds)), f"{int(peak) / 1e6:.0f} MB"


def main():
    header = ["Case", "Cost", "AC optimum", "Slack moves", "Import and solve", "runopf", "Faster by"]
    print_table(header, map(against_runopf, CASES))
    print_table(["Case", "Units", "Status", "Import and solve", "Peak memory"], map(footprint, LARGE_CASES))


if __name__ == "__main__":
    main()
