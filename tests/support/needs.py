"""Things that a test may need and a fresh clone lacks. In CI their absence is a failure."""

import csv
import os
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

ROOT = Path(__file__).parents[2]
PATIENT = bool(os.environ.get("PAWSPAN_TEST_SLOW"))


def need(present, reason):
    if not present:
        (pytest.fail if os.environ.get("PAWSPAN_TEST_NO_SKIPS") else pytest.skip)(reason)
    return present


def outside(name):
    """A third party's file, which may be read but not committed."""
    path = Path(os.environ.get("PAWSPAN_TEST_OUTSIDE", ROOT.parent / "shared/outside")) / name
    need(path.exists(), "needs a third party's file that docs/architecture.md lists")
    return path


def published(name):
    return ROOT / "published" / name


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return np.array([float(str(row[name]).rstrip("+")) for row in rows])


@cache
def vetcompass():
    """The lifespans and the breeds."""
    sheet = CalamineWorkbook.from_path(outside("vetcompass_dogs.xlsx")).get_sheet_by_index(0)
    rows = sheet.to_python()[1:]
    return np.array([row[2] for row in rows]), np.array([row[5] for row in rows])
