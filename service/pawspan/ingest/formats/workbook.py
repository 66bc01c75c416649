"""xlsx, xls and ods workbooks, and finding the sheet that holds the data."""

import json
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

from pawspan.engine.notices import Refusal, quoted_listing
from pawspan.ingest.formats.sheet import (
    HeaderScore,
    Row,
    Sheet,
    filled_rows,
    find_header,
    sheet_from_rows,
    too_large,
)
from pawspan.ingest.options import Limits

_DAMAGED = (
    "The workbook could not be opened. It may be damaged, protected by a password, or have too "
    "many cells. Save the sheet as CSV, and send that."
)
_SECONDS = 600


def zipped_format(path: Path, limits: Limits) -> str:
    """Which workbook a zip file is."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise Refusal("unreadable_workbook", _DAMAGED) from None
    if sum(member.file_size for member in members) > limits.workbook_bytes:
        raise too_large(limits.workbook_bytes)
    if any(member.filename.startswith("xl/") for member in members):
        return "xlsx"
    if any(member.filename == "content.xml" for member in members):
        return "ods"
    raise Refusal("unsupported_format", "This zip file is no workbook. Send the file inside it.")


def read_workbook(
    path: Path, format_: str, workdir: Path, wanted: str | None, score: HeaderScore, limits: Limits
) -> Sheet:
    folder = workdir / "sheets"
    folder.mkdir(exist_ok=True)
    script = Path(__file__).with_name("workbook_dump.py")
    memory = 2**29 + 3 * limits.workbook_bytes
    command = [sys.executable, "-P", str(script), str(path), str(folder), str(memory)]
    try:
        subprocess.run(command, check=True, capture_output=True, timeout=_SECONDS)
    except subprocess.SubprocessError:
        raise Refusal("unreadable_workbook", _DAMAGED) from None
    names: list[str] = json.loads((folder / "names.json").read_text())
    files = {name: folder / f"{position}.jsonl" for position, name in enumerate(names)}
    name = _named_sheet(names, wanted) if wanted else _data_sheet(files, score)
    sheet = sheet_from_rows(format_, _rows(files[name]), score, limits)
    sheet.name = name
    return sheet


def _rows(path: Path) -> Iterator[Row]:
    with path.open() as file:
        for number, line in enumerate(file, 1):
            yield Row(number, json.loads(line))


def _named_sheet(names: list[str], wanted: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    detail = f'The workbook has no `sheet` "{wanted}". It has {quoted_listing(names)}.'
    raise Refusal("unknown_sheet", detail, sheets=names)


def _data_sheet(files: dict[str, Path], score: HeaderScore) -> str:
    """The one sheet with rows under known headers. A sheet with a single one counts only alone."""
    scores = {}
    for name, path in files.items():
        head = list(filled_rows(_rows(path)))
        if (header := find_header(head, score)) is not None:
            scores[name] = min(score(header.cells), 2) if header is not head[-1] else -1
    if not scores:
        raise Refusal("empty_file", "The workbook holds no rows.")
    best = [name for name in scores if scores[name] == max(scores.values())]
    if len(best) > 1:
        detail = (
            f"More than one sheet could hold the data: {quoted_listing(best)}. Send "
            "`sheet` to choose one."
        )
        raise Refusal("ambiguous_sheet", detail, sheets=best)
    return best[0]
