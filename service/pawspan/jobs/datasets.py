"""The job that reads an upload into a dataset."""

import sqlalchemy as sa

from pawspan.ingest.reader import read_dataset
from pawspan.jobs.requests import DatasetRequest
from pawspan.jobs.task import Outcome, Task
from pawspan.store import blobs, models, resources
from pawspan.store.database import new_id


def read_upload(task: Task, request: DatasetRequest) -> Outcome:
    dataset = read_dataset(
        task.duck(),
        task.fetch(task.job_id, "original"),
        task.workdir,
        request.options,
        limits=task.limits,
        today=request.today,
        progress=task.progress,
    )
    task.progress(0.9)
    parts = [
        task.held.enter_context(blobs.written(task.engine, part, blobs.packed_file(path)))
        for part, path in (("typed", dataset.typed), ("rejects", dataset.rejects))
    ]
    dataset_id = new_id("ds")
    document = {
        "name": request.name,
        "bytes": request.bytes,
        **dataset.description.model_dump(mode="json"),
    }

    def save(connection: sa.Connection) -> None:
        resources.add(connection, models.datasets, task.workspace_id, dataset_id, document=document)
        blobs.hand_over(connection, task.job_id, dataset_id)
        for blob_id in parts:
            blobs.own(connection, blob_id, dataset_id)

    return Outcome({"dataset_id": dataset_id}, save)
