"""Work on a service."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gridmerit.cli.failures import Exit, failure
from gridmerit.cli.progress import Activity
from gridmerit.model import InvalidInput, Result
from gridmerit.model.job import Job

if TYPE_CHECKING:
    from gridmerit.client import Client

# How often the progress line and Ctrl-C are looked after. A job that ends sooner comes back at once.
LOOK_SECONDS = 0.3
_ADVICE = {
    None: " Check --url, and that gridmerit serve is running.",
    401: " Put the secret in GRIDMERIT_API_KEY.",
}


@contextmanager
def connected(url: str | None) -> Iterator["Client"]:
    from gridmerit.client import DEFAULT_URL, Client, ServiceError

    try:
        client = Client(url or DEFAULT_URL, os.environ.get("GRIDMERIT_API_KEY"), retries=3)
    except ValueError as error:
        raise failure(str(error)) from None
    try:
        with client:
            yield client
    except InvalidInput:
        raise
    except ServiceError as error:
        code = Exit.INVALID if error.status == 413 else Exit.FAILED
        detail = error.detail.partition(" Send the header")[0]
        raise failure(detail + _ADVICE.get(error.status, ""), code) from None


def follow(client: "Client", job: Job, activity: Activity) -> Job:
    """The ended job. If the activity is asked to stop, the job is cancelled."""
    while not job.ended:
        activity.text = f"Job {job.id} is {job.state}"
        if job.progress:
            activity.report(job.progress)
        job = client.cancel(job) if activity.stopping.is_set() else client.job(job, wait=LOOK_SECONDS)
    return job


def result_of(job: Job, code_without: Exit) -> Result:
    if job.result is None:
        from gridmerit.client import JobError

        raise failure(str(JobError(job)), code_without)
    return job.result
