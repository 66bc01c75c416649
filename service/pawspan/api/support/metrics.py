"""Prometheus metrics. Latency is that of one `pawspan serve`. The rest comes from the database."""

import os
from collections.abc import Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, Histogram, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from pawspan.api.support.context import Service
from pawspan.store import heartbeats, job_rows
from pawspan.store.database import UNAVAILABLE

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)


class Metrics(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service
        self._registry = CollectorRegistry()
        if is_shared := "PROMETHEUS_MULTIPROC_DIR" in os.environ:
            MultiProcessCollector(self._registry)  # type: ignore[no-untyped-call]
        self._latency = Histogram(
            "pawspan_request_seconds",
            "Time to answer a request.",
            ["method", "route", "status"],
            buckets=_BUCKETS,
            registry=None if is_shared else self._registry,
        )
        self._series: dict[tuple[str, str, int], Histogram] = {}
        self._registry.register(self)

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        if (series := self._series.get((method, route, status))) is None:
            series = self._series[method, route, status] = self._latency.labels(
                method, route, status
            )
        series.observe(seconds)

    def text(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        try:
            with self._service.engine.connect() as connection:
                counts = job_rows.counts(connection)
                workers = heartbeats.alive(
                    connection, self._service.settings.worker_timeout_seconds
                )
        except UNAVAILABLE:
            counts = None
        yield GaugeMetricFamily(
            "pawspan_database_up", "Whether the database answers.", counts is not None
        )
        if counts is None:
            return
        yield GaugeMetricFamily("pawspan_workers", "Workers that are alive.", len(workers))
        depth = GaugeMetricFamily("pawspan_queue_depth", "Unfinished jobs.", labels=["status"])
        outcomes = CounterMetricFamily(
            "pawspan_jobs", "Jobs that have ended.", labels=["kind", "status"]
        )
        for status in get_args(job_rows.Status):
            by_kind = {kind: counts.get((kind, status), 0) for kind in get_args(job_rows.JobKind)}
            if status in job_rows.UNFINISHED:
                depth.add_metric([status], sum(by_kind.values()))
            else:
                for kind, count in by_kind.items():
                    outcomes.add_metric([kind, status], count)
        yield from (depth, outcomes)
