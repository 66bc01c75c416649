"""Knowing a file by its content, and opening it as a sheet."""

import gzip
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import duckdb

from pawspan.engine.notices import Refusal
from pawspan.ingest import duck
from pawspan.ingest.formats.aligned import read_aligned
from pawspan.ingest.formats.delimited import read_delimited
from pawspan.ingest.formats.json_rows import read_json
from pawspan.ingest.formats.markup import read_markup
from pawspan.ingest.formats.sheet import HeaderScore, Row, Sheet, named_columns, too_large
from pawspan.ingest.formats.text import BLOCK, as_utf8
from pawspan.ingest.formats.workbook import read_workbook, zipped_format
from pawspan.ingest.options import Limits, ReadOptions

_GZIP, _ZIP, _OLE, _PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_JSON = re.compile(rb'\s*(?:\{\s*["}]|\[\s*[\[{\]])')
_MARKUP = re.compile(
    rb"\s*(?:<(?:\?xml|!doctype|!--|html|head|body|meta|style|div|table|xtbml)|%pdf)", re.IGNORECASE
)
_NOT_DATA = re.compile(r"/$|^__MACOSX/|(?:^|/)(?:\.DS_Store|Thumbs\.db)$")
DAMAGED_PARQUET = "The Parquet file could not be read. It may be damaged or cut short."


def open_sheet(
    path: Path, workdir: Path, options: ReadOptions, score: HeaderScore, limits: Limits
) -> Sheet:
    head, compression = _head(path), None
    if head.startswith(_GZIP):
        compression, path = "gzip", _unpacked(partial(gzip.open, path), "gzip", workdir, limits)
    elif head.startswith(_ZIP) and zipped_format(path, limits) == "zip":
        compression, path = "zip", _unpacked(partial(_only_member, path), "zip", workdir, limits)
    sheet = _open_plain(path, workdir, options, score, limits)
    sheet.compression = compression
    return sheet


def _open_plain(
    path: Path, workdir: Path, options: ReadOptions, score: HeaderScore, limits: Limits
) -> Sheet:
    head = _head(path)
    if head.startswith((_ZIP, _OLE)):
        format_ = zipped_format(path, limits) if head.startswith(_ZIP) else "xls"
        if format_ == "zip":
            raise Refusal("unsupported_format", "A zip file inside another is not read.")
        return read_workbook(path, format_, workdir, options.sheet, score, limits)
    if head.startswith(_PARQUET):
        return _read_parquet(path, workdir, limits)

    text = as_utf8(path, workdir, options.encoding)
    head = _head(text.path)
    if limits.lines and _line_ends(text.path) > limits.lines:
        detail = f"The file has over {limits.lines:,} lines, the empty ones included."
        raise Refusal("too_many_lines", detail)
    if _MARKUP.match(head):
        sheet = read_markup(text.path, options.sheet, score, limits)
    elif _JSON.match(head):
        sheet = read_json(text.path, score, limits)
    else:
        sheet = read_delimited(text.path, score, limits)
        lines = head.splitlines()
        if 2 * sum((sheet.separator or "").encode() in each for each in lines) < len(lines):
            sheet = read_aligned(text.path, score, limits) or sheet
    sheet.encoding, sheet.filled_lines = text.encoding, text.filled_lines
    sheet.warnings.extend(text.warnings)
    return sheet


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1000)


def _line_ends(path: Path) -> int:
    text = path.read_bytes()
    return max(text.count(b"\n"), text.count(b"\r"))


@contextmanager
def _only_member(path: Path) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not _NOT_DATA.search(name)]
        if len(names) != 1:
            detail = f"This zip file holds {len(names)} files. Send a zip of one, or that file."
            raise Refusal("unsupported_format", detail)
        with archive.open(names[0]) as member:
            yield member


def _unpacked(opened: Callable[[], Any], packing: str, workdir: Path, limits: Limits) -> Path:
    target = workdir / "unpacked"
    try:
        with opened() as packed, target.open("wb") as out:
            while block := packed.read(BLOCK):
                out.write(block)
                if out.tell() > limits.unpacked_bytes:
                    raise too_large(limits.unpacked_bytes)
    except (gzip.BadGzipFile, zipfile.BadZipFile, EOFError, zlib.error, RuntimeError):
        detail = f"The {packing} file is damaged, cut short, or protected by a password."
        raise Refusal(f"unreadable_{packing}", detail) from None
    return target


def _read_parquet(path: Path, workdir: Path, limits: Limits) -> Sheet:
    with duck.connect(workdir, limits) as connection:
        try:
            described = connection.execute(f"DESCRIBE FROM {duck.parquet(path)}").fetchall()
            size = duck.scalar(
                connection,
                "SELECT coalesce(sum(greatest(total_uncompressed_size, num_values)), 0) "
                f"FROM parquet_metadata({duck.quoted(path)})",
            )
        except duckdb.Error:
            raise Refusal("unreadable_parquet", DAMAGED_PARQUET) from None
    if size > limits.unpacked_bytes:
        raise too_large(limits.unpacked_bytes)
    headers = named_columns([column[0] for column in described], limits)
    return Sheet("parquet", headers, _parquet_rows(path, workdir, limits), path=path)


def _parquet_rows(path: Path, workdir: Path, limits: Limits) -> Iterator[Row]:
    with duck.connect(workdir, limits) as connection:
        try:
            connection.execute(
                f"SELECT coalesce(COLUMNS(*)::VARCHAR, '') FROM {duck.parquet(path)}"
            )
            for number, cells in enumerate(iter(connection.fetchone, None), 1):
                yield Row(number, cells)
        except duckdb.Error:
            raise Refusal("unreadable_parquet", DAMAGED_PARQUET) from None
