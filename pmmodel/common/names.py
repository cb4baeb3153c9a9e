"""How users' names are tidied for display and compared for joining."""

import re
import unicodedata

import polars as pl

_INVISIBLE = r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u00ad\u200b\u2060\ufeff]"


def tidy(cells: pl.Series) -> pl.Series:
    """Composed accents, single spaces and nothing invisible; ="007" and '007 are 007. A blank cell becomes null."""
    if len(cells) > 2_000 and cells.head(1_000).n_unique() < 500 and len(texts := cells.unique()) < len(cells) / 4:
        tidied = _tidy(texts)
        return cells if tidied.equals(texts) else cells.replace(texts, tidied)
    return _tidy(cells)


def _tidy(cells: pl.Series) -> pl.Series:
    if cells.str.contains(r"[^ -~]|  ").any():
        cells = cells.str.replace_all(_INVISIBLE, "").str.normalize("NFC").str.replace_all(r"\s+", " ")
    cells = cells.str.strip_chars()
    if cells.str.starts_with("=").any() or cells.str.starts_with("'").any():
        cells = cells.str.replace(r"""^="\s*([^"]*?)\s*"$|^'(\d+)$""", "${1}${2}")
    return cells.set(cells == "", None) if (cells == "").any() else cells


def id_key(name: str) -> str:
    """Ids, farms and filter values match whatever their case and stray spaces."""
    return " ".join(unicodedata.normalize("NFC", name).lower().split())


def loose_id(name: str) -> str:
    """An id as its runs of letters and of digits, so that Fern_Hill_1 is Fern Hill 1, but 1-11 is not 11-1."""
    return " ".join(re.findall(r"\d+|[^\W\d_]+", id_key(name))) or name


def word_key(name: str) -> str:
    """Headers and component names also match whatever separates their words."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold()) or name.strip()


def model_key(name: str) -> str:
    """Model names keep their points, since V90-2.0 is not V90-20."""
    return re.sub(r"[\s_-]+", "", id_key(name))
