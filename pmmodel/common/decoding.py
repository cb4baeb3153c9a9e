"""A file's bytes, and the text that they stand for."""

import codecs
import errno
import re
import unicodedata
from pathlib import Path

from pmmodel.common.problems import InputError, Problem

MAX_FILE_BYTES = 1_000_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gb18030", "cp949", "cp950"]
_WESTERN_SIGNS = "°²§€–—‘’“”„…×·®©™µ\u00a0"
_LASTING = (errno.ENOENT, errno.EISDIR, errno.ENOTDIR, errno.EACCES, errno.ENAMETOOLONG, errno.ELOOP)


def read_bytes(path: Path, file: str) -> bytes:
    """An error that may pass, such as a network share's, stays an OSError so that it is retried."""
    try:
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            cause = f"the file has {size / 1e6:,.0f} MB, over the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB"
            raise InputError(Problem(file, cause, "export only the columns needed, or use Parquet"))
        return path.read_bytes()
    except OSError as error:
        if error.errno not in _LASTING:
            raise
        remedy = "check the path and its permissions; paths in a project file are relative to that file"
        raise InputError(Problem(file, f"cannot read {path}: {error.strerror}", remedy)) from None


def decode(data: bytes, file: str, encoding: str | None, remedy: str) -> tuple[str, str]:
    """The text, and the encoding used. What the file itself shows outranks `encoding`."""
    chosen = _unicode_form(data) or encoding or _code_page(data, file, remedy)
    try:
        return data.decode(chosen), chosen
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(Problem(file, f"line {line} is not valid {chosen} text", remedy)) from None


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    for offset, encoding in enumerate(["utf-16-be", "utf-16-le"]):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    if data.isascii():
        return "utf-8"
    text = data.decode("utf-8", errors="replace")
    damaged = text.count("\ufffd")
    # Mostly valid UTF-8 is damaged UTF-8: read as a code page, every good letter would turn to nonsense.
    return "utf-8" if damaged <= len(re.findall("[^\x00-\x7f\ufffd]", text[:1_000_000])) / 2 or not damaged else None


def _code_page(data: bytes, file: str, remedy: str) -> str:
    if _reads_as_western(data):
        return "cp1252"
    from charset_normalizer import from_bytes

    # Ids and dates say nothing about the language, and a few words are too little to go by.
    words = b" ".join(dict.fromkeys(re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", data[:1_000_000])))
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    if best is not None and len(words) >= 100 and best.coherence > 0.5:
        return best.encoding
    raise InputError(Problem(file, "the file is not Unicode, and its encoding cannot be told for certain", remedy))


def _reads_as_western(data: bytes) -> bool:
    """Western text has accented letters here and there; other scripts turn into runs of them, and signs."""
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        return False
    odd = {sign for sign in set(text) if not sign.isascii() and sign not in _WESTERN_SIGNS}
    in_words = "".join(re.escape(sign) for sign in odd if unicodedata.category(sign) not in ("Ll", "Lu"))
    beside_letters = f"|[^\\W\\d][{in_words}]+[^\\W\\d]|[{in_words}][À-ÿ]|[À-ÿ][{in_words}]" if in_words else ""
    return not re.search("[^\x00-\x7f\u00a0]{4}" + beside_letters, text)
