"""Turns a file's bytes into lines, and lines into records."""

import codecs
import csv
import gzip
import io
import itertools
import lzma
import re
import zipfile
import zlib
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Iterable, Iterator, cast

from .request import Refusal

Record = tuple[int, list[str]]
# The character between cells, or else the stretch of a line that each cell has.
Separator = str | tuple[slice, ...]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32",
         codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
OTHER_FORMATS = {b"PAR1": "a Parquet file", b"\xd0\xcf\x11\xe0": "a spreadsheet",
                 b"SQLite format": "an SQLite database", b"%PDF": "a PDF document",
                 b"\x28\xb5\x2f\xfd": "compressed with zstd", b"BZh91": "compressed with bzip2",
                 b"\xfd7zXZ": "compressed with xz"}


def _as_latin1(error: UnicodeError) -> tuple[str, int]:
    """Stand in for bytes that are not UTF-8.

    A legacy code page need not be known: times are ASCII, and keys only have to stay distinct.
    """
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start:error.end].decode("latin-1"), error.end


codecs.register_error("as_latin1", _as_latin1)


def _encoding(head: bytes) -> str:
    for mark, name in MARKS.items():
        if head.startswith(mark):
            return name
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def _unpacked(path: Path, stack: ExitStack) -> IO[bytes]:
    file = stack.enter_context(path.open("rb"))
    magic = file.read(4)
    file.seek(0)
    if magic.startswith(b"\x1f\x8b"):
        return cast(IO[bytes], stack.enter_context(gzip.open(file)))
    if magic != b"PK\x03\x04":
        return file
    archive = stack.enter_context(zipfile.ZipFile(file))
    names = [name for name in archive.namelist()
             if name.lower().endswith((".csv", ".tsv", ".txt")) and not name.startswith("__MACOSX")]
    if len(names) != 1:
        raise Refusal(path, f"this archive or spreadsheet holds {len(names)} CSV files;"
                            " unpack one, or save it as CSV")
    try:
        return stack.enter_context(archive.open(names[0]))
    except RuntimeError as error:
        raise Refusal(path, f"cannot be unpacked: {error}") from None


@contextmanager
def lines_of(path: Path) -> Iterator[IO[str]]:
    """Open a plain, gzipped or zipped file as text.  A failure to read it becomes a Refusal."""
    try:
        with ExitStack() as stack:
            file = _unpacked(path, stack)
            head = file.read(1024)
            file.seek(0)
            for magic, what in OTHER_FORMATS.items():
                if head.startswith(magic):
                    raise Refusal(path, f"this is {what}; give CSV text, plain, gzipped or zipped")
            encoding = _encoding(head)
            if encoding == "utf-8-sig" and b"\0" in head:
                raise Refusal(path, "this has NUL bytes; give CSV text, plain, gzipped or zipped")
            errors = "as_latin1" if encoding == "utf-8-sig" else "strict"
            yield stack.enter_context(io.TextIOWrapper(file, encoding, errors))
    except (OSError, EOFError, UnicodeError, NotImplementedError, zlib.error, lzma.LZMAError,
            zipfile.BadZipFile) as error:
        raise Refusal(path, f"cannot be read: {error}") from None


def ruled_columns(line: str) -> tuple[slice, ...]:
    """Return the columns that a line of dashes marks out, as below the header of Slurm's sacct."""
    if not re.fullmatch(r"-{2,}( +-+)+\s*", line):
        return ()
    starts = [dashes.start() for dashes in re.finditer("-+", line)]
    return tuple(map(slice, starts, [*starts[1:], None]))


def records(path: Path, lines: Iterable[str], separator: Separator,
            before: int = 0) -> Iterator[Record]:
    """Yield each record that is not blank, trimmed, with the number of its first line.

    `before` is the number of lines that have been taken already.
    """
    if not isinstance(separator, str):
        for line, text in enumerate(lines, before + 1):
            if text.strip() and not ruled_columns(text):
                yield line, [text[column].strip() for column in separator]
        return
    # An added blank line comes out as an empty record, unless an open quote swallows it.
    reader = csv.reader(itertools.chain(lines, ["\n"]), delimiter=separator, skipinitialspace=True)
    line = before + 1
    held: Record | None = None
    try:
        for cells in reader:
            if held:
                yield held
            cells = [cell.strip(" \t\n\xa0\u202f\u200b\ufeff\x1a") for cell in cells]
            held = (line, cells) if any(cells) else None
            line = before + reader.line_num + 1
    except csv.Error as error:
        raise Refusal(path, f"{error}; is a quote left open?", line) from None
    if held:
        raise Refusal(path, "a quote is opened and never closed", held[0])
