import pytest

from tests.support.service import Service


@pytest.fixture(scope="session", params=["sqlite", "postgres"])
def _strict_service(request, tmp_path_factory):
    url = request.getfixturevalue("postgres").new_database() if request.param == "postgres" else None
    settings = {
        "api_keys": "ann:ann-secret, bob:bob-secret, ann:ann-new-secret",
        "max_body_bytes": 5000,
        "max_units": 3,
        "max_queued_jobs": 4,
        "hang_seconds": 3,
        "log_level": "debug",
    }
    with Service(tmp_path_factory.mktemp("strict"), url, **settings) as service:
        service.ready().http.headers["Authorization"] = "Bearer ann-secret"
        yield service


@pytest.fixture
def strict(_strict_service):
    """A service on each database with keys, low limits and one solver process, which is idle and warm."""
    service = _strict_service
    service.compiled().until(service.solvers, "a solver process")
    yield service
    for state in ("queued", "running"):
        for job in service.http.get("/v1/jobs", params={"state": state}).json()["jobs"]:
            service.http.post(f"/v1/jobs/{job['id']}/cancel")
            service.ended(job["id"])
