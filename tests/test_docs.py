"""Run the commands and snippets of the README and the docs, as a reader would.

A page's `sh` and `python` fences run in order, in an empty folder with the samples, against a real service.
A comment on the line before a fence changes that:

    <!-- not run: reason -->    for installs, servers and benchmarks
    <!-- exit: 3 -->            the fence's last command ends with this code
    <!-- file: day.json -->     the fence is saved under this name, and not run
"""

import json
import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support.service import PATIENCE_SECONDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
DOCUMENTED_ADDRESS = re.compile(r"(http://)?(127\.0\.0\.1|localhost):8000")
FENCE = re.compile(
    r"^(?: *<!-- *(?P<rule>not run|exit|file): *(?P<value>[^\n]+?) *-->\n+)?(?P<indent> *)```(?P<language>\w*)\n"
    r"(?P<code>.*?)^(?P=indent)```$",
    re.MULTILINE | re.DOTALL,
)
SHOWN_ONLY = {"text", "json", "csv", "yaml", "toml", "ini", "sql", "http", "matlab", "nginx", "mermaid"}

# Python's fences share a process, which reads one fence a line and answers once it has run.
PYTHON_RUNNER = """
import json, os, sys
answers, namespace = os.fdopen(os.dup(1), "w"), {"__name__": "__main__"}
os.dup2(2, 1)
for line in sys.stdin:
    exec(compile(*json.loads(line), "exec"), namespace)
    print("done", file=answers, flush=True)
"""


class Fence(NamedTuple):
    place: str
    language: str
    code: str
    rule: str | None
    value: str | None


def fences(page):
    text = page.read_text(encoding="utf-8")
    return [
        Fence(
            f"{page.name}:{text.count(chr(10), 0, found.start('code'))}",
            found["language"],
            textwrap.dedent(found["code"]),
            found["rule"],
            found["value"],
        )
        for found in FENCE.finditer(text)
    ]


class Reader:
    """Someone who follows one page, with a shell and a Python session."""

    def __init__(self, folder, url):
        self.folder, self.url, self.python = folder, url, None
        self.variables = folder.parent / f"{folder.name}-variables"
        self.variables.touch()
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("GRIDMERIT_")}
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self.environment = inherited | {"PATH": path, "no_proxy": "127.0.0.1"}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.python:
            self.python.kill()
            self.python.communicate()

    def follow(self, fence):
        code = self.addressed(fence.code)
        if fence.rule == "file":
            (self.folder / fence.value).write_text(code, encoding="utf-8")
        elif fence.language == "sh":
            self.run_shell(code, fence)
        elif fence.language == "python":
            self.run_python(code, fence)

    def addressed(self, text):
        return DOCUMENTED_ADDRESS.sub(self.url, text)

    def run_shell(self, code, fence):
        # curl ends with 0 whatever the status, so a page that means to show a refusal says so with `exit: 22`.
        script = (
            f"curl() {{ command curl --fail --show-error \"$@\"; }}; source '{self.variables}'; set -a\n"
            f"trap \"export -p > '{self.variables}'\" EXIT; set -e -o pipefail\n{code}"
        )
        run = subprocess.run(
            ["bash", "-c", script],
            cwd=self.folder,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
        )
        expected = int(fence.value) if fence.rule == "exit" else 0
        assert run.returncode == expected, f"{fence.place}\n{code}\n{run.stdout[-2000:]}\n{run.stderr[-2000:]}"
        assert "Traceback" not in run.stderr, f"{fence.place}\n{run.stderr}"

    def run_python(self, code, fence):
        self.python = self.python or subprocess.Popen(
            [sys.executable, "-c", PYTHON_RUNNER],
            cwd=self.folder,
            env=self.environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        print(json.dumps([code, fence.place]), file=self.python.stdin, flush=True)
        assert self.python.stdout.readline() == "done\n", f"{fence.place} failed; see the captured stderr"


def page_name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_every_fence_has_a_known_language(page):
    """A fence marked `bash`, or not at all, would escape being run."""
    unknown = [
        each.place for each in fences(page) if not each.rule and each.language not in {"sh", "python", *SHOWN_ONLY}
    ]
    assert unknown == []


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_to_files(page):
    prose = FENCE.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)", re.sub(r"`[^`\n]*`", "", prose))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def runnable(page):
    return [
        each for each in fences(page) if each.rule != "not run" and (each.rule or each.language in ("sh", "python"))
    ]


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=page_name)
def test_the_page_runs(page, tmp_path, sqlite_service):
    with Reader(tmp_path, sqlite_service.url) as reader:
        shutil.copytree(ROOT / "samples", tmp_path / "samples")
        shutil.copytree(ROOT / "docs", tmp_path / "docs", ignore=shutil.ignore_patterns("*.md"))
        for script in (tmp_path / "docs").rglob("*.py"):
            script.write_text(reader.addressed(script.read_text(encoding="utf-8")), encoding="utf-8")
        for fence in runnable(page):
            reader.follow(fence)


@pytest.mark.parametrize(
    "fence", ["```sh\nfalse | true\ntrue\n```", "```python\n1 / 0\n```", "<!-- exit: 3 -->\n```sh\ntrue\n```"]
)
def test_a_failing_fence_is_noticed(fence, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(fence)
    with Reader(tmp_path, "") as reader, pytest.raises(AssertionError):
        reader.follow(*runnable(page))
