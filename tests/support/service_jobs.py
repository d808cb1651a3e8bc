"""Requests and steps that the service's tests share."""

import json
from collections import Counter
from contextlib import contextmanager, suppress

import psutil

from gridmerit import examples
from gridmerit.model.job import ENDED_STATES
from tests.support.fleets import problem, unit
from tests.support.service import until

JSON = {"Content-Type": "application/json"}
# The cheap unit runs flat out: 100 × 10 + 50 × 20.
SMALL = {"problem": problem([unit(linear=10), unit(linear=20)], 150)}
SMALL_COST = 2000
# Runs until it is cancelled, reporting progress early.
ENDLESS = examples.load("day-6") | {"solver": {"method": "pso", "trials": 10_000, "time_limit_seconds": 3000}}


@contextmanager
def frozen(*processes):
    """Stop these processes for a while. A job that a frozen solver takes stays `running`, at no cost in CPU."""
    for process in processes:
        process.suspend()
    try:
        yield
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.resume()


def reach(service, job_id, **fields):
    """The job, once it has these values."""

    def look():
        job = service.job(job_id)
        if fields.items() <= job.items():
            return job
        assert job["state"] not in ENDED_STATES, job
        return None

    return until(look, f"a job with {fields}")


def assert_solved(job, attempts=1):
    assert (job["state"], job["attempts"]) == ("succeeded", attempts), job
    assert round(job["result"]["total_cost"], 6) == SMALL_COST


def assert_ended_once(job_ids, *processes):
    """Each end is logged by the process that committed it."""

    def ends():
        events = [event for process in processes for event in process.events()]
        found = Counter(event["job_id"] for event in events if event["message"].removeprefix("job ") in ENDED_STATES)
        return found if all(job_id in found for job_id in job_ids) else None

    counts = until(ends, "every end in the logs", 30)
    assert [counts[job_id] for job_id in job_ids] == [1] * len(job_ids)


def refusal(response, status):
    """The RFC 9457 document, after checking its form."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    report = response.json()
    assert report["status"] == status and report["title"] and report["detail"]
    return report


def pointers(response):
    return [fault["pointer"] for fault in refusal(response, 422)["errors"]]


def read_events(response):
    """Each server-sent event of an open response, as its name and its data."""
    name = None
    for line in response.iter_lines():
        if line.startswith("event: "):
            name = line.removeprefix("event: ")
        elif line.startswith("data: "):
            yield name, json.loads(line.removeprefix("data: "))
