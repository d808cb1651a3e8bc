"""What the client raises."""

from collections.abc import Iterable
from typing import Any

from gridmerit.model import Fault, InvalidInput
from gridmerit.model.job import Job


class ServiceError(Exception):
    """The service refused a call, or could not be reached; then `status` is None.

    Where a submission's fate is unknown, sending it again with this `idempotency_key` cannot make a second job.
    """

    def __init__(
        self,
        detail: str,
        status: int | None = None,
        errors: Iterable[Fault] = (),
        retry_after: float | None = None,
        idempotency_key: str | None = None,
    ) -> None:
        Exception.__init__(self, detail)
        self.detail = detail
        self.status = status
        self.errors = list(errors)
        self.retry_after = retry_after
        self.idempotency_key = idempotency_key

    def __str__(self) -> str:
        return self.detail if self.status is None else f"{self.detail} (HTTP {self.status})"


class RefusedInput(ServiceError, InvalidInput):
    """A 422. It is also an `InvalidInput`, so that one handler serves `gridmerit.solve` and `Client.solve`."""

    def __str__(self) -> str:
        return InvalidInput.__str__(self) or self.detail


class JobError(Exception):
    """A job gave no result: it failed, expired, or was cancelled before it began."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.job = job

    def __str__(self) -> str:
        return f"Job {self.job.id} ended as {self.job.state}, with no result. {self.job.error or ''}".strip()


class JobTimeout(TimeoutError):
    """A job or a study has not ended in time. It goes on, and `id` names it for `wait` or `cancel`."""

    def __init__(self, id: str, state: str) -> None:
        super().__init__(f"{id} is still {state}. Wait for it again, or cancel it.")
        self.id = id
        self.state = state

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.id, self.state)
