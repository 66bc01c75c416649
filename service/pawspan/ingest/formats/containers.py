"""Knowing a file by its content, and opening it as a sheet."""

import gzip
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

import duckdb

from pawspan.engine.notices import Refusal
from pawspan.ingest import duck
from pawspan.ingest.formats.delimited import read_delimited
from pawspan.ingest.formats.json_rows import read_json
from pawspan.ingest.formats.sheet import HeaderScore, Row, Sheet, named_columns, too_large
from pawspan.ingest.formats.text import BLOCK, as_utf8
from pawspan.ingest.formats.workbook import read_workbook, zipped_format
from pawspan.ingest.options import Limits, ReadOptions

_GZIP, _ZIP, _OLE, _PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_JSON = re.compile(rb'\s*(?:\{\s*["}]|\[\s*[\[{\]])')
_MARKUP = re.compile(rb"\s*(?:<\?xml|<!doctype|<html|<table|%pdf)", re.IGNORECASE)
DAMAGED_PARQUET = "The Parquet file could not be read. It may be damaged or cut short."


def open_sheet(
    path: Path, workdir: Path, options: ReadOptions, score: HeaderScore, limits: Limits
) -> Sheet:
    if not _head(path).startswith(_GZIP):
        return _open_plain(path, workdir, options, score, limits)
    sheet = _open_plain(_unpacked(path, workdir, limits), workdir, options, score, limits)
    sheet.compression = "gzip"
    return sheet


def _open_plain(
    path: Path, workdir: Path, options: ReadOptions, score: HeaderScore, limits: Limits
) -> Sheet:
    head = _head(path)
    if head.startswith((_ZIP, _OLE)):
        format_ = zipped_format(path, limits) if head.startswith(_ZIP) else "xls"
        return read_workbook(path, format_, workdir, options.sheet, score, limits)
    if head.startswith(_PARQUET):
        return _read_parquet(path, workdir, limits)

    text = as_utf8(path, workdir, options.encoding)
    head = _head(text.path)
    if _MARKUP.match(head):
        detail = (
            "The file is HTML, XML or PDF. Open it in a spreadsheet, and save it as CSV or xlsx."
        )
        raise Refusal("unsupported_format", detail)
    sheet = (read_json if _JSON.match(head) else read_delimited)(text.path, score, limits)
    sheet.encoding, sheet.filled_lines = text.encoding, text.filled_lines
    sheet.warnings.extend(text.warnings)
    return sheet


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1000)


def _unpacked(path: Path, workdir: Path, limits: Limits) -> Path:
    target = workdir / "unpacked"
    try:
        with gzip.open(path) as packed, target.open("wb") as out:
            while block := packed.read(BLOCK):
                out.write(block)
                if out.tell() > limits.unpacked_bytes:
                    raise too_large(limits.unpacked_bytes)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise Refusal("unreadable_gzip", "The gzip file is damaged or cut short.") from None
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
