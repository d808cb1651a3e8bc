"""What only a real process shows: the terminal, signals, pipes and what is loaded."""

import json
import os
import pty
import select
import signal
import subprocess
import sys

import pytest

from gridmerit import examples
from tests.client.test_routes import ENDLESS
from tests.support.service import PATIENCE_SECONDS

GRIDMERIT = [sys.executable, "-m", "gridmerit"]
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("GRIDMERIT_")}


def read_until(terminal, text):
    seen = b""
    while text not in seen:
        assert select.select([terminal], [], [], PATIENCE_SECONDS)[0], seen
        seen += os.read(terminal, 4096)


@pytest.mark.parametrize("place", ["here", "on a service"])
def test_progress_shows_on_a_terminal_and_ctrl_c_keeps_the_best_schedule(place, tmp_path, request):
    file = tmp_path / "request.json"
    file.write_text(json.dumps(examples.load("valve-3") | {"solver": ENDLESS}))
    url = [] if place == "here" else ["--url", request.getfixturevalue("sqlite_service").url]
    terminal, screen = pty.openpty()
    command = [*GRIDMERIT, "solve", file, "--json", *url]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=screen, env=ENVIRONMENT | {"TERM": "xterm"}
    ) as process:
        os.close(screen)
        try:
            read_until(terminal, b"best 8,")
            process.send_signal(signal.SIGINT)
            read_until(terminal, b"best schedule so far")
            result = json.loads(process.communicate(timeout=PATIENCE_SECONDS)[0])
        finally:
            process.kill()
            os.close(terminal)
    assert (process.returncode, result["status"]) == (130, "feasible")
    assert sum(result["periods"][0]["output_mw"]) == pytest.approx(850)


def test_an_ascii_locale_and_a_closed_pipe_print_no_traceback(tmp_path):
    problem = {"units": [{"name": "Süd", "min_mw": 0, "max_mw": 9, "cost": {"linear": 1}}], "demand_mw": 5}
    environment = ENVIRONMENT | {"PYTHONIOENCODING": "ascii"}
    call = {"input": json.dumps(problem).encode(), "stderr": subprocess.PIPE, "env": environment}
    run = subprocess.run([*GRIDMERIT, "solve", "-"], stdout=subprocess.PIPE, **call)
    assert (run.returncode, run.stderr, rb"S\xfcd" in run.stdout) == (0, b"", True)
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as closed:
        assert subprocess.run([*GRIDMERIT, "solve", "-"], stdout=closed, **call).stderr == b""


def test_the_command_line_loads_nothing_heavy_until_a_command_needs_it():
    code = "import sys, gridmerit.cli; print(*sys.modules)"
    loaded = set(
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    )
    assert "typer" in loaded
    assert loaded.isdisjoint({"numpy", "httpx", "plotly", "openpyxl", "fastapi", "sqlalchemy"})
