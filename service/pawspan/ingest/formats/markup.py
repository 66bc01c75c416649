"""Tables in HTML, which many programs save as .xls, and in the actuaries' XTbML."""

import re
from collections.abc import Iterator
from functools import partial
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree as ET

from pawspan.engine.notices import Caveat, Refusal
from pawspan.ingest.formats.sheet import (
    HeaderScore,
    Row,
    Sheet,
    check_width,
    chosen_sheet,
    sheet_from_rows,
    too_large,
)
from pawspan.ingest.options import Limits

_UNSUPPORTED = (
    "The file is HTML, XML or PDF, and holds no table that can be read. Open it in a spreadsheet, "
    "and save it as CSV or xlsx."
)
_CELL_BYTES = 16  # of a workbook's allowance, for each cell that is held in memory


def read_markup(path: Path, wanted: str | None, score: HeaderScore, limits: Limits) -> Sheet:
    if path.stat().st_size > limits.workbook_bytes // 4:
        raise too_large(limits.workbook_bytes // 4)
    text = path.read_text(encoding="utf-8")
    if re.search("<XTbML", text[:2000], re.IGNORECASE):
        return _read_xtbml(text, wanted, limits)
    parser = _Tables(limits)
    parser.feed(text)
    parser.close()
    if not (found := [table.rows for table in parser.tables if any(map(any, table.rows))]):
        raise Refusal("unsupported_format", _UNSUPPORTED)
    tables = {f"Table {at}": partial(_numbered, rows) for at, rows in enumerate(found, 1)}
    name = chosen_sheet(tables, wanted, score)
    sheet = sheet_from_rows("html", tables[name](), score, limits)
    sheet.name = name
    return sheet


def _numbered(rows: list[list[str]]) -> Iterator[Row]:
    return (Row(number, cells) for number, cells in enumerate(rows, 1))


class _Table:
    """`hanging` has the cells that reach down from rows above: their text, and rows still to go."""

    def __init__(self) -> None:
        self.rows: list[list[str]] = []
        self.hanging: dict[int, tuple[str, int]] = {}
        self.text: list[str] | None = None
        self.spans = (1, 1)

    def end_cell(self) -> None:
        if self.text is None:
            return
        words = "".join(self.text).split(maxsplit=Limits.cell_characters)  # more are refused
        text, (across, down) = " ".join(words), self.spans
        self.text, row = None, self.rows[-1]
        self.take_hanging()
        for at in range(across):
            # A title that spans the table from its first cell stays one cell.
            own = text if not at or down > 1 or len(row) > at else ""
            if down > 1:
                self.hanging[len(row)] = own, down - 1
            row.append(own)

    def take_hanging(self, *, to_the_end: bool = False) -> None:
        row = self.rows[-1]
        while len(row) in self.hanging or (to_the_end and len(row) < max(self.hanging, default=0)):
            text, left = self.hanging.pop(len(row), ("", 0))
            if left > 1:
                self.hanging[len(row)] = text, left - 1
            row.append(text)

    def end_row(self) -> None:
        self.end_cell()
        if self.rows:
            self.take_hanging(to_the_end=True)


class _Tables(HTMLParser):
    """End tags may be left out, and tables may hold tables."""

    def __init__(self, limits: Limits) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self._open: list[_Table] = []
        self._limits, self._cells = limits, 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self._open.append(_Table())
            self.tables.append(self._open[-1])
        elif not self._open:
            return
        table = self._open[-1]
        if tag == "tr" or (tag in ("td", "th") and not table.rows):
            table.end_row()
            self._cells += len(table.rows[-1]) + 1 if table.rows else 0
            if self._cells * _CELL_BYTES > self._limits.workbook_bytes:
                raise too_large(self._limits.workbook_bytes)
            table.rows.append([])
        if tag in ("td", "th"):
            table.end_cell()
            given = [dict(attrs).get(name) or "" for name in ("colspan", "rowspan")]
            across, down = (
                int(each) if re.fullmatch("[1-9][0-9]{0,5}", each) else 1 for each in given
            )
            check_width(len(table.rows[-1]) + across, self._limits)
            table.text, table.spans = [], (across, down)
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if self._open and tag in ("td", "th"):
            self._open[-1].end_cell()
        elif self._open and tag == "table":
            self._open.pop().end_row()

    def handle_data(self, data: str) -> None:
        if self._open and (text := self._open[-1].text) is not None:
            text.append(data)

    def close(self) -> None:
        super().close()
        while self._open:
            self._open.pop().end_row()


def _read_xtbml(text: str, wanted: str | None, limits: Limits) -> Sheet:
    """A table of q by age alone. Of a select and ultimate pair, that is the ultimate one."""
    if len(text) > limits.workbook_bytes // 16:  # its tree takes up to 50 times the room
        raise too_large(limits.workbook_bytes // 16)
    if re.search("<!(?:DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise Refusal("unsupported_format", "An XTbML file may not declare a DOCTYPE or entities.")
    try:
        root = ET.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ET.ParseError as error:
        raise Refusal("unreadable_xml", f"The XTbML is not valid XML: {error}.") from None
    every = root.findall("{*}Table")
    tables = {
        f"Table {at}": table
        for at, table in enumerate(every, 1)
        if [each.get("id", "").lower()[-3:] for each in table.findall(".//{*}AxisDef")] == ["age"]
    }
    content = root.findtext(".//{*}ContentType", "")
    if not tables or re.search(
        "laps|improve|projection|disab|claim|remarr|termin|persist|selection", content.lower()
    ):
        detail = "The XTbML holds no table of mortality by age alone. Select tables are not read."
        raise Refusal("unsupported_format", detail)

    def rows(table: ET.Element) -> Iterator[Row]:
        yield Row(0, ["age", "qx"])
        for number, each in enumerate(table.iterfind(".//{*}Y"), 1):
            yield Row(number, [each.get("t", ""), (each.text or "").strip()])

    name = chosen_sheet({name: partial(rows, each) for name, each in tables.items()}, wanted, len)
    if tables[name].findtext(".//{*}ScalingFactor", "0").strip() not in ("", "0"):
        raise Refusal("unsupported_format", "XTbML with a ScalingFactor other than 0 is not read.")
    sheet = sheet_from_rows("xtbml", rows(tables[name]), len, limits)
    sheet.name, sheet.header_line = name, None
    if len(tables) < len(every):
        message = (
            "The file also has select rates, which were not read. These are the ultimate ones."
        )
        sheet.warnings.append(Caveat("select_rates_unused", message))
    if (comments := root.findtext(".//{*}Comments", "").strip()) not in ("", "No warnings."):
        sheet.warnings.append(Caveat("file_comments", f"The file says: {comments[:1500]}"))
    return sheet
