"""Run the application on uvicorn, and stop in the right order."""

import asyncio
import gc
import signal
import socket
from collections.abc import Callable

import uvicorn

from gridmerit.api.app import create_app
from gridmerit.jobs.runtime import Runtime
from gridmerit.jobs.service import JobService


class _Server(uvicorn.Server):
    def __init__(self, service: JobService, on_start: Callable[[], None]) -> None:
        config = uvicorn.Config(
            create_app(service),
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            server_header=False,
            timeout_graceful_shutdown=3,
        )
        super().__init__(config)
        self._service = service
        self._on_start = on_start

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        gc.freeze()  # keeps the libraries' objects out of every later collection
        self._on_start()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Drain first, so that those who wait get their results, and only then answer the rest."""
        for listener in self.servers:
            listener.close()
        await asyncio.to_thread(self._service.runtime.drain)
        self._service.release_waiters()
        await super().shutdown(sockets)


def serve(runtime: Runtime, listener: socket.socket, on_start: Callable[[], None]) -> None:
    """Answer on the socket until SIGTERM or SIGINT."""
    service = JobService(runtime)
    server = _Server(service, on_start)
    # uvicorn raises the signal again once it has stopped; the runtime still has to close after that.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, server.handle_exit)
    try:
        server.run([listener])
    finally:
        service.close()
