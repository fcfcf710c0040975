"""Text that names each value beside it, and has no header.

in rows:    12:00:01 INFO gpu=0 power=250W temp=61
in blocks:  Timestamp | 1770000000
            PS1 Input Power | 600 Watts | ok
"""

from __future__ import annotations

from collections.abc import Iterable

import polars as pl

from .....model.errors import InputError
from .. import words
from ..frames import check_shape
from ..quoting import size_in_words
from ..table import LINE
from ..words import Kind

MAX_BYTES = 256 << 20

_CLOCK = r"\d\d?:\d\d:\d\d(?:[.,]\d+)?(?: ?[AP]M\b)?(?:Z|[-+]\d\d:?\d\d)?"
_WORDY_DATE = (
    rf"[A-Z][a-z]{{2}},? [A-Z0-9][\w ]{{4,11}} {_CLOCK}(?: [A-Z]{{3,4}}\b)?(?: \d{{4}}\b)?"
)
_TIME = rf"(?:\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}[T _])?{_CLOCK}|{_WORDY_DATE}|\b1\d{{9}}(?:\d{{3}})*(?:\.\d+)?\b"
_UNIT = r"(?: ?(?:[µumkMG]?(?:Wh?|J)|[Ww]atts?|[Jj]oules?)\b)"
_PAIR = (
    r"(?P<key>\p{L}[\w./-]*(?: [\p{L}\d][\w./-]*){0,3}(?: ?[\[(][^\])]{1,8}[\])])?) *(?:=|: |:\b) *"
    rf'(?P<value>{_TIME}|"[^"]*"|[-+]?\d[\d.]*{_UNIT}|[^\s,;|]+(?: (?:%|°?C|[MG]Hz|[MG]i?B|V|A|ms|s)\b)?)'
)
_ENTRY = r"^\s*(?P<key>\p{L}[^|:=]*?)\s*[|:=]\s*(?P<value>[^|]*?)\s*(?:\|\s*(?P<unit>[^|]*?)\s*(?:\|.*)?)?$"
_TIME_LINE = rf"^[\W_]*({_TIME})[\W_]*$"


def shape_of(start: bytes) -> str | None:
    """`rows` or `blocks`, if the first lines repeat the same names with a power among them."""
    lines = _lines(start[: start.find(b"\n", 200_000) + 1 or None], 1).head(2000)
    lines = lines.filter(pl.col("text").str.contains(r"^\s*[^#\s].*\d|^\s*\d"))
    for shape, pairs in (("blocks", _in_blocks(lines)), ("rows", _in_rows(lines))):
        repeated = pairs.filter(pl.len().over("key") > 1)
        seen = dict(repeated.unique("key", keep="last").select("key", "value").rows())
        numbers = {k: v for k, v in seen.items() if words.kind_of(v) is Kind.NUMBER}
        powers = [
            k
            for k, v in numbers.items()
            if words.names_power(k) or words.unit_of(words.unit_after_number(v))
        ]
        # Few names for many lines, and a power in every block: else it is a table under a title.
        if not powers or repeated[LINE].n_unique() < 0.5 * lines.height:
            continue
        crowded = lines["text"].str.count_matches(r"=|: ").median() or 0
        timed = lines["text"].str.contains(_TIME).mean() or 0
        assert isinstance(crowded, float | int) and isinstance(timed, float | int)
        if shape == "rows" or (crowded < 2 and timed < 0.7):
            return shape
    return None


def pairs_frame(blocks: Iterable[bytes], shape: str) -> pl.LazyFrame:
    parts, line, size = [], 1, 0
    for block in blocks:
        if (size := size + len(block)) > MAX_BYTES:
            raise InputError(f"is larger than the limit of {size_in_words(MAX_BYTES)}; cut it")
        parts.append((_in_rows if shape == "rows" else _in_blocks)(_lines(block, line)))
        line += block.count(b"\n")
    pairs = pl.concat(parts).filter(pl.len().over("key") > 1)
    if shape == "blocks":
        # A block starts at the first name that recurs, or at its time if that comes first.
        opens = pl.col("key") == pl.col("key").first()
        pairs = pairs.with_columns(pl.when(opens).then(LINE).forward_fill().alias(LINE))
    nth = pl.int_range(1, pl.len() + 1).over(LINE, "key")
    numbered = pl.when(pl.col("nth").max().over("key") > 1).then(pl.format("{} {}", "key", "nth"))
    pairs = pairs.with_columns(nth=nth).with_columns(key=numbered.otherwise("key"))
    keys, rows = pairs["key"].unique(maintain_order=True), pairs[LINE].n_unique()
    check_shape(rows, len(keys), rows)
    cells = (pl.col("value").filter(pl.col("key") == x).first().alias(f".{x}") for x in keys)
    return pairs.lazy().group_by(LINE, maintain_order=True).agg(cells)


def _lines(block: bytes, first: int) -> pl.DataFrame:
    return pl.DataFrame({"text": block.decode().split("\n")}).with_row_index(LINE, first)


def _in_rows(lines: pl.DataFrame) -> pl.DataFrame:
    """A time with no name, at the start or the end of the line, is named `time`."""
    text = pl.col("text").str.replace(rf"^[\W_]*({_TIME})[\]:]?", "time=${1};")
    text = text.str.replace(r"([^\s=:]) +(1\d{9}(?:\d{3})*)\s*$", "${1};time=${2}")
    found = lines.select(LINE, pair=text.str.extract_all(_PAIR)).explode("pair")
    pairs = found.select(LINE, pl.col("pair").str.extract_groups(_PAIR)).unnest("pair")
    return pairs.drop_nulls().with_columns(pl.col("value").str.strip_chars('"'))


def _in_blocks(lines: pl.DataFrame) -> pl.DataFrame:
    text = pl.col("text").str.replace(_TIME_LINE, "time=${1}")
    text = text.str.replace(
        r"^([^|:=]*)[|:=]\s*(\d\S*)\s+(\p{L}+)\s+[^|]*", "${1}=${2} ${3}", literal=False
    )
    stamped = pl.col("text").str.replace(_TIME_LINE, "time=${1}")
    text = pl.when(stamped.str.contains(_TIME)).then(stamped).otherwise(text)
    pairs = lines.select(LINE, pair=text.str.extract_groups(_ENTRY)).unnest("pair")
    with_unit = pl.when(pl.col("unit").str.contains(f"^{_UNIT}$")).then(
        pl.format("{} {}", "value", "unit")
    )
    return pairs.select(LINE, "key", value=with_unit.otherwise("value")).drop_nulls()
