"""Text in any encoding, turned into UTF-8."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pawspan.engine.notices import Caveat, Refusal

BLOCK = 2**18  # small enough to stay in the processor's cache for each pass over it
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_ASSUMED = Caveat(
    "encoding_assumed",
    "The file is not UTF-8, and was read as Windows-1252. If accented letters look wrong, send "
    "`encoding`.",
)


@dataclass(frozen=True)
class Text:
    """A UTF-8 file without a mark, the encoding it came in, and its lines up to the last filled."""

    path: Path
    encoding: str
    filled_lines: int
    warnings: tuple[Caveat, ...] = ()


def as_utf8(path: Path, workdir: Path, declared: str | None) -> Text:
    encoding = _marked_encoding(path) or (_codec(declared) if declared else None)
    warnings: tuple[Caveat, ...] = ()
    if encoding is None:
        try:
            return Text(path, "utf-8", _count_lines(path))
        except UnicodeDecodeError:
            encoding, warnings = "cp1252", (_ASSUMED,)
    target = workdir / "utf8.txt"
    _transcode(path, target, encoding)
    return Text(target, encoding, _count_lines(target), warnings)


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(BLOCK):
            yield block


def _codec(name: str) -> str:
    try:
        b"a".decode(name, "ignore")  # refuses codecs such as `zlib`, which are not for text
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        detail = f'`encoding` is "{name}", which is not known. Try utf-8, utf-16 or cp1252.'
        raise Refusal("unknown_encoding", detail) from None


def _marked_encoding(path: Path) -> str | None:
    with path.open("rb") as file:
        head = file.read(2000)
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by the zero half of each Latin letter.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _count_lines(path: Path) -> int:
    """Count the lines, and on the way prove that this is UTF-8 text."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    ends = trailing = 0
    for block in _blocks(path):
        if b"\0" in block:
            line = ends + block.count(b"\n", 0, block.index(b"\0")) + 1
            detail = (
                f"Line {line} has a zero byte, so the file is not text. Nor is it xlsx, xls, ods, "
                "Parquet or gzip."
            )
            raise Refusal("unsupported_format", detail, line=line)
        if not block.isascii() or decoder.getstate()[0]:
            decoder.decode(block)
        ends += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
        filled = len(block.rstrip(b"\r\n")) if block[-1] in b"\r\n" else len(block)
        trailing = block.count(b"\n", filled) + (0 if filled else trailing)
    decoder.decode(b"", final=True)
    return ends - trailing + 1


def _transcode(source: Path, target: Path, encoding: str) -> None:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    with target.open("wb") as out:
        try:
            for block in _blocks(source):
                text = decoder.decode(block)
                line += text.count("\n")
                out.write(text.encode())
            out.write(decoder.decode(b"", final=True).encode())
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += error.object.count(b"\n", 0, error.start)
            detail = (
                f"Line {line} is not {encoding} text. Save the file as UTF-8, or send "
                "its `encoding`."
            )
            raise Refusal("unreadable_encoding", detail, line=line) from None
