import pytest

from pawspan.client import Client, PawspanError
from tests.support.calls import COUNTS, SLOW, SLOW_COUNTS
from tests.support.needs import published


@pytest.fixture
def client(shared):
    with Client(shared.processes[0].url, shared.new_key()) as made:
        yield made


def test_the_client_uploads_waits_and_reads(client):
    dataset = client.upload(published("montoya2023_cats.csv"), species="cat")
    (table,) = client.build_tables(dataset["id"])["tables"]
    assert round(client.expectancy(table["id"])["expectancy"]["value"], 2) == 11.18
    assert client.download(table["id"]).startswith(b"age,width,deaths")
    assert len(list(client.items("/v1/diseases", limit=3))) == 10
    assert (
        client.look_up("dog", age=5, breed="Great Dane")["table"]["id"]
        == "outlook-v1-us-dog_great-dane"
    )


def test_outcomes_that_hold_commas_reach_the_server_whole(client):
    dataset = client.upload(
        b'exit_age,outcome\n1,"Died, at home"\n2,Died\n', died_values=["Died, at home"]
    )
    assert [row["died"] for row in dataset["reading"]["sample"]] == [True, False]


def test_problems_failed_jobs_and_timeouts_are_exceptions(client):
    with pytest.raises(PawspanError) as caught:
        client.upload(f"{COUNTS}5,x,1\n".encode())
    assert (caught.value.status, caught.value.code, caught.value.problem["line"]) == (
        422,
        "bad_row",
        7,
    )
    job = client.post(
        "/v1/tables", {"dataset_id": client.upload(SLOW_COUNTS.encode())["id"], "options": SLOW}
    )
    with pytest.raises(TimeoutError):
        client.wait(job, timeout=0)
    with pytest.raises(PawspanError, match="cancelled"):
        client.wait(client.post(f"/v1/jobs/{job['id']}/cancel", {}))
