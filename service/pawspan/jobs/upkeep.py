"""A worker's round: show that it lives, take over from those that do not, and tidy up."""

import time

import sqlalchemy as sa
import structlog
from dbos import DBOS

from pawspan.jobs.queue import JobQueue
from pawspan.jobs.runner import Runner
from pawspan.store import blobs, heartbeats, idempotency, job_rows

log = structlog.get_logger()
_TIDY_SECONDS = 60


class Upkeep:
    def __init__(
        self,
        engine: sa.Engine,
        runner: Runner,
        worker_id: str,
        timeout: float,
        keep_jobs_days: float | None = None,
    ) -> None:
        self._engine, self._runner, self._id, self._timeout = engine, runner, worker_id, timeout
        self._queue, self._keep_jobs_days = JobQueue(engine), keep_jobs_days
        self._last_outage = self._last_tidy = -float("inf")
        self._adrift_since: dict[str, float] = {}

    def beat(self) -> None:
        try:
            with self._engine.begin() as connection:
                heartbeats.beat(connection, self._id)
        except sa.exc.SQLAlchemyError as error:
            self._last_outage = time.monotonic()
            log.warning("heartbeat_failed", error=type(error).__name__)

    def round(self) -> None:
        try:
            # After an outage every worker looks dead, until each has had time to beat again.
            if time.monotonic() - self._last_outage > self._timeout:
                self._take_over()
            if time.monotonic() - self._last_tidy > _TIDY_SECONDS:
                self._last_tidy = time.monotonic()
                self._tidy()
        except Exception as error:
            log.warning("upkeep_failed", exc_info=error)

    def _tidy(self) -> None:
        blobs.sweep(self._engine)
        with self._engine.begin() as connection:
            idempotency.forget_old(connection)
            if self._keep_jobs_days:
                job_rows.prune(connection, self._keep_jobs_days)
        # A job's own row says all that is needed of a workflow that has ended.
        while ended := DBOS.list_workflows(
            status=["SUCCESS", "ERROR", "CANCELLED"], limit=500, load_input=False, load_output=False
        ):
            DBOS.delete_workflows([each.workflow_id for each in ended])

    def _requeue(self, job_id: str) -> None:
        log.warning("requeueing", job_id=job_id)
        DBOS.delete_workflow(job_id)
        with self._engine.begin() as connection:
            self._queue.enqueue(connection, job_id)

    def _take_over(self) -> None:
        with self._engine.connect() as connection:
            unfinished = job_rows.unfinished_ids(connection)
        if not unfinished:
            return
        found = DBOS.list_workflows(
            status=["ENQUEUED", "PENDING"], load_input=False, load_output=False
        )
        owners = {each.workflow_id: each.executor_id for each in found if each.status == "PENDING"}
        with self._engine.connect() as connection:
            alive = heartbeats.alive(connection, self._timeout) | {self._id}
        if dead := sorted(owner for owner in set(owners.values()) - alive if owner):
            log.warning("taking_over", workers=dead)
            DBOS.recover_workflows(dead)

        for each in found:  # version 0.1.0 queued its jobs in no partition, where none is taken
            if each.status == "ENQUEUED" and each.queue_partition_key is None:
                self._requeue(each.workflow_id)

        # An error at the wrong moment can leave a job with no workflow, or with one of ours that
        # never started. DBOS would not retry either.
        cared_for = {each.workflow_id for each in found if owners.get(each.workflow_id) != self._id}
        now = time.monotonic()
        self._adrift_since = {
            job_id: self._adrift_since.get(job_id, now)
            for job_id in unfinished
            if job_id not in cared_for and job_id not in self._runner.active
        }
        for job_id, since in self._adrift_since.items():
            if now - since > self._timeout:
                self._requeue(job_id)
