"""Read a body under the size limit, and describe it in the spec.

Routes take bodies as bytes, so that the limit comes first, JSON is decoded by the model's own rules,
and a large one can be parsed off the event loop.
"""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from fastapi import HTTPException, Request, Response
from pydantic import BaseModel
from starlette.types import Receive, Scope, Send

from gridmerit.api.common import service_of
from gridmerit.model.faults import shown

LINGER_SECONDS = 30
LINGER_IDLE_SECONDS = 2

# The models that `json_body` has referred to; the spec adds their schemas.
BODY_MODELS: list[type[BaseModel]] = []


async def read_body(request: Request) -> bytes:
    """The body, of any type. A declared length past the limit is refused unread, a chunked one as it passes."""
    limit = service_of(request).settings.max_body_bytes
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise HTTPException(415, "A compressed body is not taken. Send it as it is, without Content-Encoding.")
    if float(request.headers.get("content-length", 0)) > limit:
        raise _too_large(limit)
    chunks, size = [], 0
    async for chunk in request.stream():
        size += len(chunk)
        if size > limit:
            raise _too_large(limit)
        chunks.append(chunk)
    request.state.body_is_read = True
    return b"".join(chunks)


async def read_json_body(request: Request) -> bytes:
    sent = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if sent != "application/json" and not sent.endswith("+json"):
        fault = f"The body was sent as {shown(sent)}." if sent else "The body was sent without a type."
        raise HTTPException(415, f"{fault} Send JSON with the header Content-Type: application/json.")
    return await read_body(request)


def has_unread_body(request: Request) -> bool:
    has_body = "transfer-encoding" in request.headers or request.headers.get("content-length", "0") != "0"
    return has_body and not hasattr(request.state, "body_is_read")


class EarlyAnswer(Response):
    """Sent at once, after which the rest of the body is discarded for a while.

    Many clients read nothing until they have sent everything, and would see only a broken connection.
    """

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
        await send({"type": "http.response.body", "body": self.body, "more_body": True})
        with suppress(TimeoutError):
            async with asyncio.timeout(LINGER_SECONDS):
                while (await asyncio.wait_for(receive(), LINGER_IDLE_SECONDS)).get("more_body"):
                    pass
        await send({"type": "http.response.body"})


def json_body(model: type[BaseModel], examples: Mapping[str, Any]) -> dict[str, Any]:
    """A route's `openapi_extra` for a JSON body, with ready examples by name."""
    if model not in BODY_MODELS:
        BODY_MODELS.append(model)
    content = {
        "schema": {"$ref": f"#/components/schemas/{model.__name__}"},
        "examples": {name: {"summary": name, "value": value} for name, value in examples.items()},
    }
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


def file_body(description: str) -> dict[str, Any]:
    """A route's `openapi_extra` for a file sent as the body."""
    content = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    return {"requestBody": {"required": True, "description": description, "content": content}}


def _too_large(limit: int) -> HTTPException:
    return HTTPException(413, f"The body passes the limit of {limit:,} bytes ({limit / 1e6:g} MB). Send a smaller one.")
