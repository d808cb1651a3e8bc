"""Run the application on uvicorn, and stop in the right order."""

import asyncio
import gc
import socket
import threading
from collections.abc import Callable
from contextlib import closing

import uvicorn
from fastapi import FastAPI

from gridmerit.api.app import create_app
from gridmerit.api.protocol import HttpProtocol
from gridmerit.jobs.runtime import Runtime
from gridmerit.jobs.service import JobService


class _Server(uvicorn.Server):
    def __init__(self, app: FastAPI, stop: threading.Event, on_start: Callable[[], None]) -> None:
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            http=HttpProtocol,
            lifespan="off",
            ws="none",
            server_header=False,
            timeout_graceful_shutdown=3,
        )
        super().__init__(config)
        self._service: JobService = app.state.service
        self._stop = stop
        self._on_start = on_start

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        gc.freeze()  # keeps the libraries' objects out of every later collection
        self._on_start()
        if self._stop.is_set():  # signalled before uvicorn took the signals over
            self.should_exit = True

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Drain first, so that those who wait get their results, and only then answer the rest."""
        for listener in self.servers:
            listener.close()
        await asyncio.to_thread(self._service.runtime.drain)
        self._service.release_waiters()
        await super().shutdown(sockets)


def serve(
    runtime: Runtime,
    listener: socket.socket,
    stop: threading.Event,
    on_start: Callable[[], None],
    probes_only: bool = False,
) -> None:
    """Answer on the socket until SIGTERM or SIGINT."""
    with closing(JobService(runtime)) as service:
        _Server(create_app(service, probes_only), stop, on_start).run([listener])
