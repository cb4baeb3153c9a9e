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
_ASCII = bytes(range(128))
_STRAY = "[\udc80-\udcff]"  # a byte that is no UTF-8, as `surrogateescape` leaves it
# Latin letters and punctuation in UTF-8, except what could be Ä or Å before a quote, dash or space.
_PASTED = re.compile(
    rb"(\xc2[\xa0-\xbf]|\xc3[\x80-\xbf]|[\xc4\xc5][\x80-\x90\x98-\x9f\xa1-\xbf]"
    rb"|\xe2[\x80-\x84][\x80-\xbf]|\xef\xbf\xbd)"
)
_LASTING = (errno.ENOENT, errno.EISDIR, errno.ENOTDIR, errno.EACCES, errno.ENAMETOOLONG, errno.ELOOP)


def read_bytes(path: Path, file: str) -> bytes:
    try:
        require_readable_size(path.stat().st_size, file)
        return path.read_bytes()
    except OSError as error:
        raise unreadable(error, path, file) from None


def require_readable_size(size: int, file: str) -> None:
    if size > MAX_FILE_BYTES:
        cause = f"the file has {size / 1e6:,.0f} MB, over the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB"
        raise InputError(Problem(file, cause, "export only the columns needed, or use Parquet"))


def unreadable(error: OSError, path: Path, file: str) -> Exception:
    """An error that may pass, such as a network share's, stays an OSError so that it is retried."""
    if error.errno not in _LASTING:
        return error
    remedy = "check the path and its permissions; paths in a project file are relative to that file"
    return InputError(Problem(file, f"cannot read {path}: {error.strerror}", remedy))


def decode(data: bytes, file: str, encoding: str | None, remedy: str) -> tuple[str, str]:
    """The text, and the encoding used. What the file itself shows outranks `encoding`."""
    chosen = _marked_form(data) or "utf-8"
    try:
        return data.decode(chosen), chosen
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
    page = None if not encoding or encoding.startswith("utf") else encoding
    try:
        if chosen == "utf-8-sig" or (chosen == "utf-8" and _is_mostly_utf_8(data)):
            # Read wholly as a code page, every good letter would turn to nonsense.
            text = data.decode(chosen, errors="surrogateescape")
            if page or not re.search(f"{_STRAY}{{3}}", text):
                page = page or "cp1252"
                mended = re.sub(
                    f"{_STRAY}+", lambda run: run[0].encode(errors="surrogateescape").decode(page, "replace"), text
                )
                return mended, f"utf-8 and, as in line {line}, {page}"
        elif chosen == "utf-8":
            chosen = encoding or _code_page(data, file, remedy)
            return _as_western(data) if chosen == "cp1252" else data.decode(chosen), chosen
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
    if chosen.startswith(("utf-16", "utf-32")):
        remedy = "save it again, as UTF-8"
    raise InputError(Problem(file, f"line {line} is not valid {chosen} text", remedy))


def _marked_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    for offset, encoding in enumerate(["utf-16-be", "utf-16-le"]):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    return None


def _is_mostly_utf_8(data: bytes) -> bool:
    text = data.decode("utf-8", errors="replace")
    damaged = text.count("\ufffd")
    return damaged <= (len(text) - len(text.encode("ascii", errors="ignore")) - damaged) / 2


def _as_western(data: bytes) -> str:
    """Windows-1252, but for letters pasted in as UTF-8."""
    pieces = _PASTED.split(data) if any(lead in data for lead in b"\xc2\xc3\xc4\xc5\xe2\xef") else [data]
    return "".join(piece.decode("utf-8" if place % 2 else "cp1252", "replace") for place, piece in enumerate(pieces))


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
    text = _as_western(data[:2_000_000] if len(data[:2_000_000].translate(None, _ASCII)) > 1_000 else data)
    rare = re.findall("[^\x00-\x7f\u00a0]", text)
    odd = set(rare) - set(_WESTERN_SIGNS) - {"\ufffd"}
    in_words = "".join(re.escape(sign) for sign in odd if unicodedata.category(sign) not in ("Ll", "Lu"))
    beside_letters = f"|[^\\W\\d][{in_words}]+[^\\W\\d]|[{in_words}][À-ÿ]|[À-ÿ][{in_words}]" if in_words else ""
    doubtful = re.findall("[^\x00-\x7f\u00a0]{4}" + beside_letters, text) if rare else []
    # A stray byte or two do not make a file foreign.
    allowed = len(rare) // 20 + (text.count("\n") > 100 and len(rare) < 3)
    return len(doubtful) <= allowed and text.count("\ufffd") <= allowed + 2
