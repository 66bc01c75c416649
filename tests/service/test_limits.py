"""No caller can take unbounded work, room or slots. These tests count and check; none times."""

import os
import threading

import numpy as np
import pytest

from pawspan.engine import graduation, sullivan
from pawspan.engine.lifetable import accumulate_backward
from pawspan.engine.propagation import variance_of
from pawspan.engine.survival import shares_by_band
from pawspan.jobs.slots import Slots
from pawspan.reference import breeds
from tests.support.calls import (
    COUNTS,
    FINE_COUNTS,
    SLOW,
    ok,
    problem,
    send,
    table_of,
    upload,
)
from tests.support.files import life
from tests.support.servers import until

JSON = {"Content-Type": "application/json"}


@pytest.mark.parametrize("path", ["/v1/waly", "/v1/waly/comparison", "/v1/expectancy/batch"])
def test_a_body_of_countless_values_is_refused_unparsed(public, path):
    body = "[" + "[]," * 1_000_000 + "not even JSON"
    assert (
        "JSON values"
        in problem(public.post(path, content=body, headers=JSON), 413, "body_too_large")["detail"]
    )


def test_thousands_of_unknown_fields_are_one_error_and_a_missing_key_comes_first(public):
    body = {f"field{at}": 0 for at in range(40_000)}
    assert len(problem(public.post("/v1/waly", json=body), 422, "invalid_request")["errors"]) == 1
    problem(public.post("/v1/weight-sets", content="{", headers=JSON), 401, "key_required")


def test_a_breed_of_many_parts_is_not_searched_part_by_part(monkeypatch):
    searched = []
    monkeypatch.setattr(breeds, "_one_or_two", lambda *asked: searched.append(asked))
    assert breeds.resolve_breed("dog", "qq ww/" * 33) is None
    assert not searched


@pytest.mark.parametrize("site", ["sqlite"], indirect=True)
@pytest.mark.slow
def test_a_helper_is_stopped_at_the_deadline_while_look_ups_go_on(site):
    api = site.serve("--no-worker", helper_processes=1, max_request_seconds=0.001).client(None)
    problem(api.get("/v1/waly/ranking"), 422, "too_much_work")
    ok(api.get("/v1/tables/us-dogs/expectancy"))


def test_a_large_answer_comes_whole_from_a_helper_and_leaves_no_file(public, running):
    answer = public.post("/v1/expectancy/batch", json=[{"species": "dog", "age": 3}] * 5000)
    assert int(answer.headers["content-length"]) == len(answer.content) > 2**22
    assert [each["index"] for each in ok(answer)["items"]] == [*range(5000)]
    assert answer.headers["access-control-allow-origin"] == "*"
    assert not list((running("sqlite").folder / "data/scratch").glob("answer_*"))


def test_a_helper_keeps_an_answer_as_public_or_private_as_it_was(api, anonymous):
    assert anonymous.get("/v1/tables/us-dogs").headers["cache-control"] == "public, max-age=3600"
    own = table_of(api, upload(api, COUNTS))["id"]
    assert api.get(f"/v1/tables/{own}").headers["cache-control"] == "private, no-store"
    ok(api.patch(f"/v1/tables/{own}", json={"published": True}))
    assert anonymous.get(f"/v1/tables/{own}").headers["cache-control"] == "public, max-age=60"


def test_healthy_expectancy_shares_out_each_band_a_few_times_and_not_a_thousand(monkeypatch):
    table, rows = life(FINE_COUNTS), []

    def counted(*arguments):
        rows.append(len(shares := shares_by_band(*arguments)))
        return shares

    monkeypatch.setattr(sullivan, "shares_by_band", counted)
    starts, share = np.array([0, 5.01, 21]), np.array([0.1, 0.3, 0.6])
    found = sullivan.healthy_expectancy(table, sullivan.Prevalence(starts, share, np.full(3, 50)))
    assert sum(rows) < 5 * len(table.age)

    def at_birth(of):
        return np.array([of.nLx @ shares_by_band(of, starts) @ (1 - share) / of.lx[0]])

    assert found.value[0] == pytest.approx(at_birth(table)[0])
    assert found.mortality_variance[0] == pytest.approx(variance_of(at_birth, table, 0.0)[0])


def test_long_sums_backward_equal_the_geometric_series():
    assert accumulate_backward(np.ones(500), np.full(499, 0.5)) == pytest.approx(
        2 - 0.5 ** np.arange(499, -1, -1)
    )


@pytest.mark.parametrize("order", [1, 2, 3])
def test_graduating_a_thousand_bands_finds_their_law(order):
    table = life(FINE_COUNTS)
    smooth = graduation.whittaker_henderson(table, order=order)
    assert smooth.ex[0] == pytest.approx(table.ex[0], abs=0.02)
    assert np.std(np.diff(smooth.qx[60:200])) < np.std(np.diff(table.qx[60:200])) / 3


def test_a_graduation_stops_when_its_job_does():
    def cancelled(share):
        if share:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        graduation.whittaker_henderson(life(FINE_COUNTS), progress=cancelled)


def test_draws_are_limited_over_all_strata_and_bands_before_any_is_made(api):
    for counts, strata in ((COUNTS, 2000), (FINE_COUNTS, 2)):
        header, *rows = counts.splitlines()
        lines = [f"{header},clinic", *(f"{row},c{n}" for n in range(strata) for row in rows)]
        recipe = {"dataset_id": upload(api, "\n".join(lines)), "group_by": ["clinic"]}
        answer = api.post("/v1/tables?wait=30", json=recipe | {"options": SLOW})
        problem(answer, 422, "too_many_draws")


@pytest.mark.slow
def test_a_small_job_runs_while_other_workspaces_fill_every_slot(site):
    (server := site.serve()).worker_pid()
    counts = "age,deaths,population\n" + "".join(f"{at / 50},50,1000\n" for at in range(1000))
    busy = [server.client(site.new_key()) for _ in range(2)]
    for running, (api, dataset_id) in enumerate([(each, upload(each, counts)) for each in busy], 2):
        for _ in range(20):
            ok(api.post("/v1/tables", json={"dataset_id": dataset_id, "options": SLOW}), 202)
        until(lambda running=running: site.count("jobs", "status = 'running'") == running, 20)
    small = server.client(site.new_key())
    assert table_of(small, upload(small, COUNTS))["method"] == "period"
    assert site.count("jobs", "status = 'succeeded' AND kind = 'tables'") == 1


def test_spare_slots_go_only_to_workspaces_with_nothing_running():
    slots, started, over = Slots(usual=2, spare=1), [], threading.Event()

    def job(workspace):
        with slots.taken(workspace):
            started.append(workspace)
            over.wait()

    threads = [threading.Thread(target=job, args=[each]) for each in "aaabc"]
    for thread, running in zip(threads, (1, 2, 2, 3, 3), strict=True):
        thread.start()
        until(lambda running=running: len(started) == running)
    assert started == ["a", "a", "b"]
    over.set()
    for thread in threads:
        thread.join()
    assert sorted(started) == list("aaabc")


def notes(rows):
    return "lifespan,notes\n" + "".join(
        f"{n % 15}.5,{os.urandom(500).hex()}\n" for n in range(rows)
    )


@pytest.mark.slow
def test_a_workspace_stores_no_more_than_its_cap_and_deleting_makes_room(site):
    server = site.serve(max_workspace_bytes=1_500_000)
    api, other = server.client(), server.client(site.new_key())
    first = upload(api, notes(1000))
    problem(send(api, notes(2000)), 413, "workspace_full")  # at once
    problem(send(api, notes(600)), 413, "workspace_full")  # once its rows are stored too
    assert site.count("datasets") == 1
    upload(other, notes(1000))
    assert api.delete(f"/v1/datasets/{first}").status_code == 204
    upload(api, notes(1000))


@pytest.mark.parametrize("site", ["sqlite"], indirect=True)
@pytest.mark.slow
def test_deleting_gives_disk_space_back_even_in_a_file_that_could_not_shrink(site):
    with site.engine.connect() as connection:
        connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        assert connection.exec_driver_sql("PRAGMA auto_vacuum").scalar() == 0

    def size():
        return sum(each.stat().st_size for each in (site.folder / "data").glob("pawspan.sqlite*"))

    api = site.serve().client()
    dataset_id = upload(api, notes(20_000))
    assert size() > 20e6
    assert api.delete(f"/v1/datasets/{dataset_id}").status_code == 204
    assert size() < 2e6


@pytest.mark.slow
def test_the_queues_rows_are_pruned_always_and_jobs_only_when_asked(site):
    server = site.serve()
    api = server.client()
    upload(api, COUNTS)
    kept = ok(api.post("/v1/datasets?wait=60", content=COUNTS, headers={"Idempotency-Key": "k"}))
    workflows = "dbos.workflow_status" if site.database_url else "workflow_status"
    until(lambda: site.count(workflows, "status = 'SUCCESS'") == 2)
    server.stop()
    with site.engine.begin() as connection:
        connection.exec_driver_sql("UPDATE jobs SET finished_at = finished_at - 2 * 86400")
    worker = site.start("worker")
    until(lambda: site.count(workflows) == 0)
    assert site.count("jobs") == 2
    worker.stop()
    site.start("worker", keep_jobs_days=1)
    until(lambda: site.count("jobs") == 1)
    assert (site.count("jobs", f"id = '{kept['id']}'"), site.count("datasets")) == (1, 2)
