"""Text that names each value beside it, and has no header.

in rows:    12:00:01 INFO gpu=0 power=250W temp=61
in blocks:  Timestamp | 1770000000
            PS1 Input Power | 600 Watts | ok
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

import polars as pl

from .....model.errors import InputError
from .. import words
from ..frames import check_shape
from ..quoting import size_in_words
from ..table import LINE
from ..words import Kind

MAX_BYTES = 128 << 20

Shape = Literal["rows", "blocks"]

_CLOCK = r"\d\d?:\d\d:\d\d(?:[.,]\d+)?(?: ?[AP]M\b)?(?:Z|[-+]\d\d:?\d\d)?"
_DATED = (
    rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}[T _]{_CLOCK}"
    rf"|[A-Z][a-z]{{2}},? [A-Z0-9][\w ]{{4,11}} {_CLOCK}(?: [A-Z]{{3,4}}\b)?(?: \d{{4}}\b)?"
)
_EPOCH = r"\b1\d{9}(?:\d{3})*(?:\.\d+)?\b"
_TIME = f"{_DATED}|{_CLOCK}|{_EPOCH}"
_UNIT = r" ?(?:[µumkMG]?(?:Wh?|J)|[Ww]atts?|[Jj]oules?)\b"
_NUMBER = r"[-+]?\d[\d.]*"
_WORD, _BRACKET = r"\p{L}[\w./-]*", r"(?: ?[\[(][^\])]{1,8}[\])])?"
_KEY = rf'{_WORD}{_BRACKET} *=|{_WORD}(?: [\p{{L}}\d][\w./-]*){{0,3}}{_BRACKET}"? *:'
_VALUE = rf'{_TIME}|"[^"]*"|{_NUMBER}{_UNIT}|[^\s,;|}}]+(?: (?:%|°?C|[MG]Hz|[MG]i?B|V|A|m?s)\b)?'
_PAIR = rf"(?P<key>{_KEY}) *(?P<value>{_VALUE})"
_ENTRY = r"^\W*(?P<key>\p{L}[^|:=]*?)\s*[|:=]\s*(?P<value>[^|]*?)\s*(?:\|(?P<unit>[^|]*).*)?$"


def shape_of(start: bytes, is_table: bool) -> Shape | None:
    """The shape in which the first lines repeat the same names, with a power among them.

    `is_table` says that they also read as a table with a power, as blocks with bars do.
    """
    lines = _lines(start[: start.find(b"\n", 300_000) + 1 or None], 1).head(5000)
    lines = lines.filter(pl.col("text").str.contains(r"^\s*[^#\s].*\d|^\s*\d"))
    shapes: tuple[Shape, ...] = ("blocks",) if is_table else ("blocks", "rows")
    for shape in shapes:
        pairs = _pairs(lines, shape).filter(pl.len().over("key") > 1)
        seen = pairs.unique("key", keep="last").select("key", "value").rows()
        if not (powers := [key for key, value in seen if _is_power(key, value)]):
            continue
        if shape == "rows":
            return shape
        # A line with a time or another value beside its power is a row of its own.
        own = lines.join(pairs.filter(pl.col("key").is_in(powers)), on=LINE)["text"]
        in_rows = own.str.contains(rf"{_DATED}|{_CLOCK}|\|.*{_EPOCH}|=.*=[^(]*$|: *\d.*: ").any()
        mixed = len(seen) > len(powers) and pairs.height > lines.height / 2
        if not in_rows and (mixed or not is_table):
            return shape
    return None


def _is_power(key: str, value: str) -> bool:
    named = words.names_power(key) or words.unit_of(key)
    return words.kind_of(value) is Kind.NUMBER and bool(
        named or words.unit_of(words.unit_after_number(value))
    )


def pairs_frame(blocks: Iterable[bytes], shape: Shape) -> pl.LazyFrame:
    parts, line, size = [], 1, 0
    for block in blocks:
        if (size := size + len(block)) > MAX_BYTES:
            raise InputError(f"is larger than the limit of {size_in_words(MAX_BYTES)}; cut it")
        parts.append(_pairs(_lines(block, line), shape))
        line += block.count(b"\n")
    count = pl.len().over("key")
    pairs = pl.concat(parts).filter(count > 1)
    if shape == "blocks":
        # A block starts at the first name that recurs. A title's names are left out.
        pairs = pairs.filter(count >= count.median() / 4)
        opens = (pl.col("key") == pl.col("key").first()) & (pl.col("key") != pl.col("key").shift())
        start = pl.when(opens.fill_null(True) | (pl.col("key").n_unique() == 1)).then(LINE)
        pairs = pairs.with_columns(start.forward_fill().alias(LINE))
    pairs = pairs.with_columns(nth=pl.int_range(1, pl.len() + 1).over(LINE, "key"))
    # A name that most blocks repeat is one for each device. One that few do is a stray line.
    several = (pl.col("nth") == 2).sum().over("key") > (pl.col("nth") == 1).sum().over("key") / 2
    numbered = pl.when(several).then(pl.format("{} {}", "key", "nth")).otherwise("key")
    pairs = pairs.with_columns(key=numbered)
    if (most := pairs.filter(pl.col("nth") > 1, ~pl.col("key").str.contains(r" \d+$"))).height:
        key, value = most.select("key", "value").row(0)
        if _is_power(key, value):
            raise InputError(f"line {most[LINE][0]} starts a sample with two powers of one name")
    keys, rows = pairs["key"].unique(maintain_order=True), pairs[LINE].n_unique()
    check_shape(rows, len(keys), rows)
    cells = (pl.col("value").filter(pl.col("key") == x).first().alias(f".{x}") for x in keys)
    return pairs.lazy().group_by(LINE, maintain_order=True).agg(cells)


def _lines(block: bytes, first: int) -> pl.DataFrame:
    return pl.DataFrame({"text": block.decode().split("\n")}).with_row_index(LINE, first)


def _pairs(lines: pl.DataFrame, shape: Shape) -> pl.DataFrame:
    """The line, `key` and `value` of each. A time with no name is named `time`."""
    text = pl.col("text")
    if shape == "rows":
        text = text.str.replace(rf"^[\W_]*({_TIME})[\]:]?", "time=${1};")
        text = text.str.replace(rf"([^\s=:]) +({_EPOCH})\s*$", "${1};time=${2}")
        # A unit marks a value too, as in VDD_IN 5542mW.
        text = text.str.replace_all(rf"(^|\s)(\p{{L}}\w*) +({_NUMBER}{_UNIT})", ";${2}=${3}")
        # The words that are left may name the device, as in [node1] power=250W.
        lines = lines.select(LINE, text=text, rest=text.str.replace_all(_PAIR, " "))
        rest = pl.col("rest").str.replace_all(r"[\W_]+", " ").str.strip_chars()
        text = pl.format('{};text="{}"', "text", rest)
        found = lines.select(LINE, pair=text.str.extract_all(_PAIR)).explode("pair")
        pairs = found.select(LINE, pl.col("pair").str.extract_groups(_PAIR)).unnest("pair")
        key, value = pl.col("key").str.strip_chars_end(' "=:'), pl.col("value").str.strip_chars('"')
        pairs = pairs.with_columns(key, value.replace("", None)).drop_nulls()
        return pairs.filter(pl.col("key").ne("text").any().over(LINE))
    # A name may have parts, as in GPU[0] : Power (W): 100.
    text = text.str.replace(r"^([^|:=]*?)\s*: ([^|:=,;\d]*: *[-+]?\d[^:]*)$", "${1} ${2}")
    text = text.str.replace(rf"^[\W_]*({_TIME})[\W_]*$", "time=${1}")
    text = text.str.replace(rf"^[^|:=\d]*?[^|:=\d\s] *\W({_DATED})[^|:=]*$", "time=${1}")
    pairs = lines.select(LINE, pair=text.str.extract_groups(_ENTRY)).unnest("pair")
    value, unit = pl.col("value"), pl.col("unit").str.strip_chars()
    value = pl.when(unit.str.contains(f"^{_UNIT}$")).then(value + " " + unit).otherwise(value)
    value = value.str.replace(rf"^({_NUMBER}{_UNIT}) .*", "${1}").replace("", None)
    return pairs.select(LINE, "key", value=value).drop_nulls()
