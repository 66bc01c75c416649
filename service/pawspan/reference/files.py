"""Reading the bundled data files."""

import csv
import io
from importlib.resources import files


def read_text(name: str) -> str:
    return (files("pawspan.reference") / "data" / name).read_text(encoding="utf-8")


def read_rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(read_text(name))))
