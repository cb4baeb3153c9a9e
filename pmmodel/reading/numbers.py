"""Numbers with either decimal mark and any thousands separator."""

import polars as pl


class AmbiguousNumbers(Exception):
    """The column does not show its decimal mark, and it matters."""


def _read_with(texts: pl.Series, decimal: str) -> pl.Series:
    other = "," if decimal == "." else "."
    whole = rf"(\d+|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+)"
    valid = texts.str.contains(rf"^[+-]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d+)?$")
    plain = texts.str.replace_all(f"[{other} '’]", "").str.replace(",", ".", literal=True)
    numbers = plain.cast(pl.Float64, strict=False)
    return pl.select(pl.when(valid & numbers.is_finite()).then(numbers)).to_series()


def read_numbers(texts: pl.Series, decimal: str | None, point_is_usual: bool) -> pl.Series:
    """Null where a text is no finite number.

    With `point_is_usual`, as in comma-separated files, 1.234 needs no further evidence.
    """
    whole = texts.cast(pl.Int64, strict=False)
    if whole.null_count() == texts.null_count():
        return whole.cast(pl.Float64)
    texts = texts.str.normalize("NFKC").str.replace("−", "-", literal=True)
    if decimal is not None:
        return _read_with(texts, decimal)
    point, comma = _read_with(texts, "."), _read_with(texts, ",")
    shows_point = (point.is_not_null() & comma.is_null()).any()
    shows_comma = (comma.is_not_null() & point.is_null()).any()
    if shows_point != shows_comma:
        return point if shows_point else comma
    unclear = texts.filter(point != comma)
    if point_is_usual and not shows_comma:
        unclear = unclear.filter(unclear.str.contains(",", literal=True))
    if len(unclear):
        raise AmbiguousNumbers(f"does not show its decimal mark: {unclear[0]!r} can be read in two ways")
    return point.fill_null(comma)
