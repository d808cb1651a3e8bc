"""Timing and table printing for the benchmark scripts."""

import json
import statistics
import time
from pathlib import Path


def median_seconds(call, *, repeats=25, budget_seconds=3.0):
    """The median time of a warm call, over as many repeats as fit in the budget (at least one)."""
    call()
    times = []
    while len(times) < repeats and sum(times) < budget_seconds:
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def print_table(header, rows):
    """Print Markdown, each row as soon as it is measured."""
    print("| " + " | ".join(header) + " |\n|" + " --- |" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def read_cases(folder):
    """By name, the request of each JSON file under a folder. A file is a request, or holds one as `request`."""
    files = {path.stem: json.loads(path.read_text()) for path in sorted(Path(folder).rglob("*.json"))}
    return {name: content.get("request", content) for name, content in files.items()}
