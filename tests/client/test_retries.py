"""The client against a scripted server that misbehaves as networks and proxies do."""

import json
import pickle
import threading
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from gridmerit import Client, JobTimeout, ServiceError
from gridmerit.client import connection

JOB = {"id": "1", "state": "queued", "attempts": 0, "created_at": "2026-01-31T08:00:00Z"}
HANG_UP, SILENCE = "hang up", "silence"


class Scripted(BaseHTTPRequestHandler):
    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.seen.append(SimpleNamespace(path=self.path, headers=self.headers, body=body))
        step = self.server.script.pop(0)
        if step == SILENCE:
            self.server.finished.wait()
        elif step != HANG_UP:
            status, content, headers = (*step, {})[:3]
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write((content if isinstance(content, str) else json.dumps(content)).encode())

    do_GET = do_POST = do_DELETE = answer

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Scripted) as server:
        server.script, server.seen, server.pauses, server.finished = [], [], [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(connection, "time", SimpleNamespace(sleep=server.pauses.append))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


def problem(status):
    return {"title": "No", "status": status, "detail": "Not now."}


def test_every_repeat_of_a_submission_carries_the_same_key_and_body(server):
    server.script = [HANG_UP, (502, "<html>"), (503, problem(503)), (202, JOB), (202, JOB)]
    with Client(server.url + "/prefix/", "s3cret") as client:
        assert client.submit({"units": []}).id == "1"
        client.submit({"units": []})
    *repeats, other = [(seen.headers["Idempotency-Key"], seen.body) for seen in server.seen]
    assert len(repeats) == 4 and len(set(repeats)) == 1 and other[0] != repeats[0][0]
    assert {(seen.path, seen.headers["Authorization"]) for seen in server.seen} == {
        ("/prefix/v1/jobs", "Bearer s3cret")
    }
    assert server.pauses == sorted(server.pauses)


def test_retry_after_is_honoured_in_seconds_and_as_a_date(server):
    date = format_datetime(datetime.now(UTC) + timedelta(seconds=55), usegmt=True)
    server.script = [*((429, problem(429), {"Retry-After": after}) for after in ("7", date, "soon")), (200, JOB)]
    with Client(server.url) as client:
        client.job("1")
    assert 7 <= server.pauses[0] < 8 and 20 < server.pauses[1] < 56 and server.pauses[2] <= 1


@pytest.mark.parametrize(
    ("script", "status"),
    [
        ([(401, problem(401))], 401),
        ([(500, problem(500))], 500),
        ([(429, problem(429), {"Retry-After": "3600"})], 429),
        ([(302, "", {"Location": "/login"})], 302),
        ([(503, problem(503))] * 3, 503),
        ([HANG_UP] * 3, None),
    ],
)
def test_when_it_gives_up(server, script, status):
    server.script = list(script)
    with Client(server.url, retries=2) as client, pytest.raises(ServiceError) as caught:
        client.submit({})
    assert (caught.value.status, len(server.seen)) == (status, len(script))
    assert caught.value.idempotency_key == server.seen[0].headers["Idempotency-Key"]
    assert pickle.loads(pickle.dumps(caught.value)).status == status


def test_a_silent_service_times_out(server):
    server.script = [SILENCE]
    with Client(server.url, timeout=0.1, retries=0) as client, pytest.raises(ServiceError, match=r"within 0\.1 s"):
        client.methods()


def test_a_delete_whose_answer_was_lost_has_succeeded(server):
    server.script = [HANG_UP, (404, problem(404))]
    with Client(server.url) as client:
        client.delete("1")
    assert len(server.seen) == 2


def test_a_broken_stream_of_events_is_taken_up_again(server):
    states = ("queued", "running", "succeeded")
    server.script = [(200, f"event: state\ndata: {json.dumps(JOB | {'state': state})}\n\n") for state in states]
    with Client(server.url) as client:
        assert tuple(update.state for update in client.events("1")) == states


def test_pages_are_followed_and_later_fields_are_tolerated(server):
    later = JOB | {"id": "2", "state": "paused", "colour": "red"}
    server.script = [(200, {"jobs": [JOB], "next_cursor": "9"}), (200, {"jobs": [later], "next_cursor": None})]
    with Client(server.url) as client:
        assert [job.id for job in client.jobs()] == ["1", "2"]
    assert "cursor=9" in server.seen[1].path


def test_another_kind_of_server_is_called_that(server):
    server.script = [(200, "<html>Welcome</html>")]
    with Client(server.url) as client, pytest.raises(ServiceError, match="does not answer as a gridmerit service"):
        client.job("1")


def test_secrets_stay_out_of_messages(server):
    server.script = [HANG_UP]
    with Client(server.url.replace("//", "//ann:pa55@"), "s3cret", retries=0) as client:
        with pytest.raises(ServiceError) as caught:
            client.methods()
        assert not any(secret in f"{client!r} {caught.value}" for secret in ("pa55", "s3cret"))


@pytest.mark.parametrize("url", ["127.0.0.1:8000", "", "ftp://127.0.0.1", "http://", "http://127.0.0.1:99999"])
def test_a_malformed_address_is_refused_at_once(url):
    with pytest.raises(ValueError, match="write it like"):
        Client(url)


def test_a_time_out_survives_pickling():
    assert pickle.loads(pickle.dumps(JobTimeout("1", "queued"))).id == "1"
