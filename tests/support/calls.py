"""Short forms of the calls that most service tests make."""

from pathlib import Path

from tests.support.servers import until

COUNTS = "age,deaths,population\n0,20,1000\n1,30,900\n2,80,700\n3,150,400\n4,90,120\n"
# Ten million draws of each of many bands: long enough to be caught while it runs.
SLOW_COUNTS = "age,deaths,population\n" + "".join(f"{age},50,1000\n" for age in range(30))
# As many bands as a table may have, with a hazard that doubles every three years.
FINE_COUNTS = "age,deaths,population\n" + "".join(
    f"{at / 50},{round(200 * 2 ** (at / 150)) + at % 7},10000\n" for at in range(1000)
)
SLOW = {"interval": "monte_carlo", "iterations": 10_000_000}


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def problem(response, status, code):
    assert response.headers["content-type"] == "application/problem+json"
    found = ok(response, status)
    assert (found["status"], found["code"]) == (status, code), found
    return found


def send(api, content, **query):
    body = content.read_bytes() if isinstance(content, Path) else content
    return api.post("/v1/datasets", content=body, params={"wait": 120, **query})


def upload(api, content, **query):
    return ok(send(api, content, **query))["result"]["dataset_id"]


def run(api, path, body):
    return ok(api.post(path, json=body, params={"wait": 120}))["result"]


def table_of(api, dataset_id, **recipe):
    (only,) = run(api, "/v1/tables", {"dataset_id": dataset_id, **recipe})["tables"]
    return ok(api.get(f"/v1/tables/{only['id']}"))


def job_when(api, job_id, *statuses, seconds=120):
    def reached():
        job = ok(api.get(f"/v1/jobs/{job_id}"))
        return job if job["status"] in statuses else None

    return until(reached, seconds)


def ended(api, job_id):
    return job_when(api, job_id, "succeeded", "failed", "cancelled")
