import csv
import io
from concurrent.futures import ThreadPoolExecutor

import pytest

from pawspan.store import blobs
from tests.support.calls import (
    COUNTS,
    SLOW,
    SLOW_COUNTS,
    ended,
    job_when,
    ok,
    problem,
    send,
    table_of,
    upload,
)


def test_an_upload_answers_202_and_its_job_can_be_followed(api):
    response = api.post(
        "/v1/datasets", files={"file": ("herd.csv", COUNTS)}, params={"species": "Canine"}
    )
    job = ended(api, ok(response, 202)["id"])
    assert response.headers["location"] == f"/v1/jobs/{job['id']}"
    assert (job["status"], job["progress"], job["error"]) == ("succeeded", 1, None)
    dataset = ok(api.get(f"/v1/datasets/{job['result']['dataset_id']}"))
    assert (dataset["name"], dataset["kind"], dataset["rows"]) == ("herd.csv", "counts", 5)
    assert table_of(api, dataset["id"])["species"] == "dog"


def test_a_bad_file_is_a_problem_with_its_line_and_column_and_nothing_is_kept(api, shared):
    found = problem(send(api, COUNTS + "5,many,10\n"), 422, "bad_row")
    assert (found["line"], found["column"]) == (7, "deaths")
    job = ok(api.get(f"/v1/jobs/{found['job_id']}"))
    assert (job["status"], job["error"]["detail"]) == ("failed", found["detail"])
    assert ok(api.get("/v1/datasets"))["items"] == []
    assert shared.count("blobs", f"owner_id = '{job['id']}'") == 0


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ({"columns": "{"}, "invalid_request"),
        ({"columns": '{"colour": "age"}'}, "invalid_request"),
        ({"columns": '{"age": "Alter"}'}, "unknown_column"),
        ({"study_start": "2020-01-01", "study_end": "2019-01-01"}, "invalid_request"),
        ({"encoding": "zlib"}, "unknown_encoding"),
        ({"died_values": "x"}, "missing_column"),
        ({"specie": "dog"}, "unknown_parameter"),
    ],
)
def test_bad_options_are_problems(api, query, code):
    problem(send(api, COUNTS, **query), 422, code)


def test_bodies_that_are_not_what_a_route_takes_are_problems(api):
    problem(send(api, b""), 422, "empty_file")
    problem(api.post("/v1/datasets", files={"data": ("a.csv", COUNTS)}), 422, "invalid_multipart")
    problem(
        api.post("/v1/tables", content="{", headers={"Content-Type": "application/json"}),
        422,
        "invalid_json",
    )
    assert (
        problem(api.post("/v1/tables", json={"dataset_id": "x", "by": []}), 422, "invalid_request")[
            "field"
        ]
        == "by"
    )
    problem(api.get("/v1/tables/us-dogs/expectancy?age=1&age=2"), 422, "repeated_parameter")
    problem(api.get("/v1/tables/us-dogs/expectancy?age=nan"), 422, "invalid_request")
    problem(api.get("/v1/nothing"), 404, "not_found")


def test_rejects_come_in_pages_or_as_csv_that_runs_no_formula(api):
    dataset_id = upload(api, "lifespan\n" + "1.5\n" * 20 + "=1+1\n" * 5 + "2.5\n")
    path, lines, cursor = f"/v1/datasets/{dataset_id}/rejects", [], ""
    while cursor is not None:
        page = ok(api.get(path, params={"limit": 2, "cursor": cursor}))
        lines, cursor = lines + [each["line"] for each in page["items"]], page["next_cursor"]
    assert lines == [22, 23, 24, 25, 26]
    rows = list(csv.DictReader(io.StringIO(api.get(path, params={"format": "csv"}).text)))
    assert [row["value"] for row in rows] == ["'=1+1"] * 5
    problem(api.get(path, params={"cursor": "3"}), 422, "invalid_cursor")


def test_a_file_of_several_chunks_is_kept_whole_and_deleted_whole(api, shared):
    content = (
        "lifespan,note\n" + "".join(f"{n % 15}.5,{'x' * 90}{n}\n" for n in range(100_000))
    ).encode()
    dataset_id = upload(api, content)
    assert len(content) > 2 * blobs.CHUNK
    assert b"".join(blobs.read(shared.engine, dataset_id, "original")) == content
    table = table_of(api, dataset_id)
    assert table["rows"][0]["lx"] == 100_000

    with shared.engine.connect() as connection:
        ids = (
            connection.exec_driver_sql(f"SELECT id FROM blobs WHERE owner_id = '{dataset_id}'")
            .scalars()
            .all()
        )
    assert api.delete(f"/v1/datasets/{dataset_id}").status_code == 204
    assert shared.count("chunks", f"blob_id IN {tuple(ids)}") == 0
    problem(api.get(f"/v1/datasets/{dataset_id}"), 404, "dataset_not_found")
    assert ok(api.get(f"/v1/tables/{table['id']}")) == table


def test_a_running_job_shows_progress_and_can_be_cancelled(api):
    job = ok(
        api.post("/v1/tables", json={"dataset_id": upload(api, SLOW_COUNTS), "options": SLOW}), 202
    )
    job_when(api, job["id"], "running")
    while (seen := ok(api.get(f"/v1/jobs/{job['id']}")))["progress"] == 0:
        assert api.get("/v1/tables/us-dogs/expectancy").is_success
    assert 0 < seen["progress"] < 1
    assert ok(api.post(f"/v1/jobs/{job['id']}/cancel"))["status"] == "cancelled"
    done = ok(send(api, COUNTS))
    problem(api.post(f"/v1/jobs/{done['id']}/cancel"), 409, "job_finished")
    assert ok(api.get("/v1/tables", params={"origin": "own"}))["items"] == []
    assert [
        each["id"] for each in ok(api.get("/v1/jobs", params={"status": "cancelled"}))["items"]
    ] == [job["id"]]


def test_retries_with_one_idempotency_key_make_one_job(api):
    def post(content=COUNTS):
        return api.post(
            "/v1/datasets?wait=60", content=content, headers={"Idempotency-Key": "once"}
        )

    with ThreadPoolExecutor(4) as pool:
        assert len({ok(each)["id"] for each in pool.map(post, [COUNTS] * 4)}) == 1
    assert len(ok(api.get("/v1/datasets"))["items"]) == 1
    problem(post(COUNTS + "5,1,1\n"), 422, "idempotency_key_reused")


def test_a_retried_table_or_weight_set_is_the_first_one(api):
    for path, body in (
        ("/v1/tables?wait=60", {"dataset_id": upload(api, COUNTS)}),
        ("/v1/weight-sets", {"name": "w", "weights": [{"id": "a", "mean": 0.5}]}),
    ):
        first, second = (
            api.post(path, json=body, headers={"Idempotency-Key": path}) for _ in range(2)
        )
        assert first.is_success
        assert first.json() == second.json()


def test_a_list_runs_through_the_bundled_items_and_on_into_ones_own(api):
    own = table_of(api, upload(api, COUNTS))["id"]
    ids, cursor = [], ""
    while cursor is not None:
        page = ok(api.get("/v1/tables", params={"limit": 43, "cursor": cursor}))
        ids, cursor = ids + [each["id"] for each in page["items"]], page["next_cursor"]
    assert (ids[0], ids[-1], len(ids)) == ("us-dogs", own, len(set(ids)))
    assert len(ids) > 86
    assert api.delete(f"/v1/tables/{own}").status_code == 204
    problem(api.get(f"/v1/tables/{own}"), 404, "table_not_found")
    problem(api.delete("/v1/tables/us-dogs"), 403, "bundled_resource")
