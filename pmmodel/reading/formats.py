"""Tell a file's format from its content, whatever its name says."""

import bz2
import codecs
import email
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from pmmodel.common.decoding import MAX_FILE_BYTES, decode
from pmmodel.common.display import some
from pmmodel.common.problems import InputError, Problem
from pmmodel.reading.delimited import delimited_grids
from pmmodel.reading.grid import Grid, damaged
from pmmodel.reading.markup import is_markup, markup_grids
from pmmodel.reading.remedies import Remedies
from pmmodel.reading.typed import parquet_grid
from pmmodel.reading.workbooks import UNPACKING_ERRORS, workbook_grids
from pmmodel.settings.sources import Source

_PACKED: dict[bytes, tuple[str, Callable[[io.BytesIO], Any]]] = {
    rb"\x1f\x8b": ("gzip file", gzip.open),
    rb"BZh\d1AY": ("bzip2 file", bz2.open),
    rb"\xfd7zXZ": ("xz file", lzma.open),
}
_EXPORT, _UNPACK = "export the table as xlsx or CSV", "unpack it, and give the path of the table"
_NO_TABLES = {
    rb"%PDF-": ("a PDF document", _EXPORT),
    rb"\{\\rtf": ("an RTF document", _EXPORT),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a picture", _EXPORT),
    rb"(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*\"[^\"]*\"\s*:": ("a JSON file", _EXPORT),
    rb"ARROW1\0": ("an Arrow file", "write it as Parquet"),
    rb"SQLite format 3\0": ("an SQLite database", "export the table as CSV, or read it with `database` and `query`"),
    rb"....Standard (Jet|ACE) DB": ("an Access database", _EXPORT),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard file", _UNPACK),
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": ("a 7z, RAR or tar archive", _UNPACK),
    rb"version https://git-lfs": ("a Git LFS pointer", "fetch the file with `git lfs pull`"),
}


def grids_of(
    data: bytes, file: str, source: Source, remedies: Remedies, partitions: Mapping[str, str | None]
) -> Iterator[Grid]:
    data = _unpacked(data, file)
    if not data.strip():
        raise InputError(Problem(file, "the file is empty", "export it again"))
    for start, (form, remedy) in _NO_TABLES.items():
        if re.match(start, data[:1000], re.S):
            raise InputError(Problem(file, f"it is {form}, which is not read", remedy))
    if data.startswith(b"PAR1"):
        yield parquet_grid(data, file, partitions)
    elif data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        yield from workbook_grids(data, file, source.sheet)
    else:
        if data[:13].lower() == b"mime-version:":
            data = _pages_of_archive(data)
        remedy = "save it as UTF-8, or name its code page: " + remedies.state("encoding", '"cp1252" or "cp1250"')
        text, encoding = decode(data, file, source.encoding or _declared_encoding(data), remedy)
        if is_markup(text):
            yield from markup_grids(text, encoding, file, source.sheet)
        else:
            yield from delimited_grids(text, encoding, file)


def _unpacked(data: bytes, file: str) -> bytes:
    form, opener = next((kind for start, kind in _PACKED.items() if re.match(start, data[:10])), ("zip file", None))
    try:
        packed = opener(io.BytesIO(data)) if opener else _only_member(data, file) if data[:2] == b"PK" else None
        if packed is None:
            return data
        with packed:
            chunks, size = list[bytes](), 0
            while chunk := packed.read(2**22):
                chunks.append(chunk)
                if (size := size + len(chunk)) > MAX_FILE_BYTES:
                    cause = f"unpacked, it is over the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB"
                    raise InputError(Problem(file, cause, "export only the columns needed, or use Parquet"))
    except (*UNPACKING_ERRORS, lzma.LZMAError) as error:
        raise damaged(file, form, error) from None
    return b"".join(chunks)


def _only_member(data: bytes, file: str) -> Any:
    """None for a workbook, which is a zip file too."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return None
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX|(^|/)\.", name)]
    if any(re.match(r"(?i)xl[/\\]|content\.xml", name) for name in names):
        return None
    if any(name.startswith(("word/", "ppt/", "Index/")) for name in names):
        raise InputError(Problem(file, "it is a Word, PowerPoint or Numbers document, which is not read", _EXPORT))
    if len(names) != 1:
        raise InputError(Problem(file, f"it is a zip file that holds {some(names) or 'nothing'}", _UNPACK))
    return archive.open(names[0])


def _pages_of_archive(data: bytes) -> bytes:
    """MHTML, SAP's usual export to a spreadsheet."""
    parts = (part for part in email.message_from_bytes(data).walk() if part.get_content_type() == "text/html")
    pages = (page for part in parts if isinstance(page := part.get_payload(decode=True), bytes))
    return b"<html>" + b"".join(pages).replace(codecs.BOM_UTF8, b"")


def _declared_encoding(data: bytes) -> str | None:
    """A code page that a web page or XML file states. Claims of Unicode or Latin-1 are left to the bytes."""
    stated = re.search(rb"(?i)<(?:\?xml|meta)[^>]*(?:encoding|charset)=[\"']?([\w-]+)", data[:2000])
    with suppress(LookupError):
        if stated and not re.match("utf|ascii|iso8859-1$", name := codecs.lookup(stated[1].decode()).name):
            "".encode(name)  # some codecs are not for text
            return name
    return None
