"""What routes share: the service, the caller, waiting, idempotency and ids."""

import re
from typing import Annotated

from fastapi import Depends, Header, Path, Query, Request, Response

from gridmerit.jobs.errors import NotFound
from gridmerit.jobs.service import JobService
from gridmerit.model.faults import shown

LONGEST_WAIT_SECONDS = 4000
CANCEL_WAIT_SECONDS = 5


class JSONBytes(Response):
    """JSON that is already encoded."""

    media_type = "application/json"


def service_of(request: Request) -> JobService:
    service: JobService = request.app.state.service
    return service


def owner_of(request: Request) -> str:
    """The name of the caller's key, which `require_key` has checked."""
    owner: str = request.state.owner
    return owner


async def require_key(request: Request) -> None:
    request.state.owner = request.app.state.keys.owner(request.headers.get("authorization", ""))


def location(request: Request, path: str) -> dict[str, str]:
    return {"Location": f"{request.scope.get('root_path', '')}{path}"}


async def _wait_seconds(
    wait: Annotated[
        float | None,
        Query(
            ge=0,
            allow_inf_nan=False,
            examples=[30],
            description="Hold the answer until the end, up to so many seconds.",
        ),
    ] = None,
    prefer: Annotated[str, Header(alias="Prefer", description="`wait=30` does the same as `?wait=30`.")] = "",
) -> float:
    if wait is None:
        # RFC 7240: a preference that is not understood is ignored.
        preferred = re.search(r'(?:^|,)\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)"?\s*(?:$|[,;])', prefer, re.IGNORECASE)
        wait = float(preferred[1]) if preferred else 0
    return min(wait, LONGEST_WAIT_SECONDS)


async def _known_id(id: Annotated[str, Path(description="The `id` given at submission.")]) -> str:
    """Anything else names nothing, and may hold what a database refuses."""
    if not re.fullmatch(r"[0-9a-f]{32}", id):
        raise NotFound(f"Nothing has the id {shown(id)}. An id is 32 hexadecimal digits.")
    return id


Wait = Annotated[float, Depends(_wait_seconds)]
Id = Annotated[str, Depends(_known_id)]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any unique text. A retry with the same key and body returns what the first call made.",
    ),
]
