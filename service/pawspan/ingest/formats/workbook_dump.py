"""Write each sheet of a workbook as lines of JSON, in a process of its own.

Calamine holds a whole sheet in memory and aborts when it cannot, and a few bytes can declare
billions of cells. Here that ends only this process. It imports nothing of the project's, so that
it starts quickly.
"""

import json
import sys
from contextlib import suppress
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # Fifteen digits are what a spreadsheet keeps; the rest is binary noise.
        return str(int(cell)) if cell.is_integer() else f"{cell:.15g}"
    return str(cell)


def dump(source: Path, folder: Path) -> None:
    with source.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    names = [each.name for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    for position, name in enumerate(names):
        with (folder / f"{position}.jsonl").open("w") as out:
            for row in workbook.get_sheet_by_name(name).to_python(skip_empty_area=False):
                out.write(json.dumps([_text(cell) for cell in row]) + "\n")
    (folder / "names.json").write_text(json.dumps(names))


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv[3]), int(sys.argv[3])))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    dump(Path(sys.argv[1]), Path(sys.argv[2]))
