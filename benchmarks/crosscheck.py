"""Hold the `exact` method against a brute force and a plain SCIP model, on seeded small problems with every feature.

python -m benchmarks.crosscheck --count 2000 --seed 0 --save failing/
"""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path

import gridmerit
from benchmarks.timing import print_table
from tests.support.random_problems import random_problem, random_scales, rescaled, with_outlier
from tests.support.reference_check import result_faults


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=200, help="how many problems")
    parser.add_argument("--seed", type=int, default=0, help="the first problem's seed; the others follow it")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each solve")
    parser.add_argument("--save", type=Path, help="a folder for each problem that shows a fault")
    arguments = parser.parse_args()
    statuses, kinds = Counter(), Counter()
    for seed in range(arguments.seed, arguments.seed + arguments.count):
        problem, scales = with_outlier(random_problem(seed), seed), random_scales(seed)
        scaled = rescaled(problem, *scales)
        result = gridmerit.solve(scaled, {"time_limit_seconds": arguments.time_limit})
        statuses[result.status] += 1
        for fault in result_faults(problem, result, *scales):
            kinds[fault.partition(":")[0]] += 1
            print(f"seed {seed}: {fault}", file=sys.stderr, flush=True)
            if arguments.save:
                arguments.save.mkdir(parents=True, exist_ok=True)
                (arguments.save / f"seed-{seed}.json").write_text(json.dumps(scaled))
    false_claims = sum(count for kind, count in kinds.items() if kind.isupper())
    rows = [("Problems", arguments.count), *((f"Ended `{status}`", count) for status, count in statuses.most_common())]
    print_table(("Cross-check", "Count"), [*rows, ("False claims", false_claims), *kinds.most_common()])
    sys.exit(bool(false_claims))


if __name__ == "__main__":
    main()
