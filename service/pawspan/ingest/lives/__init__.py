"""Cleaning `deaths` and `records`, where a row is an animal or a period of its life."""

from pawspan.ingest.lives.deaths import clean_deaths
from pawspan.ingest.lives.identity import REPEATED
from pawspan.ingest.lives.records import clean_records
from pawspan.ingest.lives.rows import LIVING, OUTSIDE_WINDOW

__all__ = ["LIVING", "OUTSIDE_WINDOW", "REPEATED", "clean_deaths", "clean_records"]
