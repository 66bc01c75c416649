"""Kill or freeze workers, and kill API processes, at random moments while jobs flow.

    python -m scripts.kill_at_random [--kills 200] [--database-url postgresql://...]

It counts what went wrong. It signals only processes that it started, on a database of its own.
"""

import argparse
import random
import signal
import tempfile
import threading
import time
from collections import Counter
from contextlib import nullcontext

import httpx
import sqlalchemy as sa

from tests.support.calls import SLOW_COUNTS, ended, upload
from tests.support.servers import KEY, Site, scratch_database

UPLOAD = "lifespan\n" + "".join(f"{n % 1500 / 100}\n" for n in range(200_000))
# A job may meet many faults here, and must not be given up for that.
SETTINGS = {"worker_timeout_seconds": 2, "max_job_attempts": 1000, "helper_processes": 0}


def submit(urls: list[str], number: int, dataset_id: str) -> str:
    """Post until the job is acknowledged, as a careful client would."""
    recipe = {
        "dataset_id": dataset_id,
        "options": {"interval": "monte_carlo", "iterations": 500_000},
    }
    path, body = (
        ("/v1/tables", {"json": recipe}) if number % 2 else ("/v1/datasets", {"content": UPLOAD})
    )
    headers = {"Authorization": f"Bearer {KEY}", "Idempotency-Key": str(number)}
    for _ in range(600):
        try:
            response = httpx.post(urls[-1] + path, headers=headers, timeout=60, **body)
            if response.status_code == 202:
                return response.json()["id"]
        except httpx.TransportError:
            pass
        time.sleep(0.1)
    raise TimeoutError("no server took the job")


def run(site: Site, kills: int) -> bool:
    rng, stop, accepted = random.Random(1), threading.Event(), []
    server, workers = site.serve("--no-worker"), [site.start("worker") for _ in range(2)]
    urls, dataset_id = [server.url], upload(server.client(), SLOW_COUNTS)

    def feed() -> None:
        while not stop.wait(1):
            accepted.append(submit(urls, len(accepted), dataset_id))

    (feeder := threading.Thread(target=feed)).start()
    faults = rng.choices(["worker", "freeze", "api", "api and worker"], [3, 4, 2, 1], k=kills)
    for victims in faults:
        time.sleep(rng.uniform(0, 1.5))
        at = rng.randrange(2)
        if victims == "freeze":  # for less than the timeout, or for more
            frozen = workers[at].popen
            frozen.send_signal(signal.SIGSTOP)
            threading.Timer(rng.uniform(0, 5), frozen.send_signal, [signal.SIGCONT]).start()
        if "worker" in victims:
            workers[at].kill()
            workers[at] = site.start("worker")
        if "api" in victims:
            server.kill()
            server = site.serve("--no-worker")
            urls.append(server.url)
    stop.set()
    feeder.join()

    api = server.client()
    jobs = [ended(api, job_id) for job_id in accepted]
    succeeded = Counter(job["kind"] for job in jobs if job["status"] == "succeeded")
    lost = len(jobs) - succeeded.total()
    doubled = site.count("life_tables") + site.count("datasets") - 1 - succeeded.total()
    doubled += site.count("jobs") - 1 - len(jobs)
    with site.engine.connect() as connection:
        documents = connection.scalars(sa.text("SELECT CAST(document AS TEXT) FROM datasets")).all()
    partial = succeeded["dataset"] - sum('"rows": 200000' in each for each in documents)
    print(
        f"{site.engine.dialect.name}: {kills} faults ({faults.count('freeze')} freezes), "
        f"{len(jobs)} jobs accepted, "
        f"{sum(job['attempts'] > 1 for job in jobs)} interrupted and taken over, "
        f"{lost} lost, {doubled} doubled, {partial} partial"
    )
    return not (lost or doubled or partial)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--database-url", help="a PostgreSQL server on which to make a database")
    arguments = parser.parse_args()
    database = scratch_database(arguments.database_url) if arguments.database_url else nullcontext()
    with (
        database as url,
        tempfile.TemporaryDirectory() as folder,
        Site(folder, url, **SETTINGS) as site,
    ):
        raise SystemExit(0 if run(site, arguments.kills) else 1)
