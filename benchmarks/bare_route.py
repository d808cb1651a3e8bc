"""The yardstick for the job rate: a FastAPI route that commits one row to a SQLite file, as durably as the service."""

import socket
import sqlite3
import sys
import threading

import uvicorn
from fastapi import FastAPI


def main(path):
    database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    database.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE IF NOT EXISTS bare (body)")
    turn, app = threading.Lock(), FastAPI()

    @app.post("/")
    def commit(body: dict) -> dict:
        with turn:
            return {"id": database.execute("INSERT INTO bare VALUES (?)", (str(body),)).lastrowid}

    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    uvicorn.Server(uvicorn.Config(app, log_level="error")).run([listener])


if __name__ == "__main__":
    main(sys.argv[1])
