"""Finds the table in a file's first lines: its separator, its names and its first row."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from ....model.errors import InputError
from . import words
from .words import Kind

SAMPLE_LINES = 600
SAMPLE_BYTES = 1 << 19
MAX_COLUMNS = 5000
SPACES = " "
"""The separator that stands for any run of white space."""
GAPS = "  "
"""The separator of aligned columns whose cells hold single spaces, such as `GPU 0`."""
SEPARATORS = {
    ",": "commas",
    ";": "semicolons",
    "\t": "tabs",
    "|": "bars",
    SPACES: "spaces",
    GAPS: "spaces",
}
NO_SAMPLES = "needs at least two rows of samples, such as 0.2,125.4 under time_s,power_mw"

Row = list[str]


@dataclass(frozen=True)
class Column:
    number: int
    """From 1, as the user counts."""
    name: str
    named: bool
    kind: Kind
    sample: tuple[str, ...]
    """Its cells in the first rows, without the empty ones."""

    @property
    def key(self) -> str:
        """Its name in a data frame."""
        return f"c{self.number}"

    @property
    def cell_unit(self) -> str:
        return next(filter(None, map(words.unit_after_number, self.sample[:20])), "")


@dataclass(frozen=True)
class Layout:
    separator: str
    lines_above: int
    columns: tuple[Column, ...]
    series: tuple[Column, ...] = ()
    """Where the format itself tells series apart: by their metric, and then by their device."""


def find_layout(start: bytes, decimal: str | None, separator: str | None = None) -> Layout:
    lines = start[: start.find(b"\n", SAMPLE_BYTES) + 1 or None].decode().split("\n")[:SAMPLE_LINES]
    _join_quoted(lines)
    body = [n for n, line in enumerate(lines) if re.search(r"\d", line) and not _is_comment(line)]
    if len(body) < 2:
        raise InputError(NO_SAMPLES if start.strip() else "is empty")
    if lines[body[0]].lstrip().startswith(("{", "[{", "<")):
        raise InputError("holds markup or a program's objects, not a table; save it as CSV")
    body = _without_footer(lines, body)
    body = body[len(body) // 2 :][-100:]
    separator = separator or _separator([lines[n] for n in body], decimal)
    bare = [re.sub(r"^\s*#+(?![A-Z/0]+[!?A]\b)", "", line) for line in lines]
    if separator == SPACES and _is_aligned(bare, body):
        separator = GAPS
    rows = _split(bare, separator)
    kinds = _column_kinds([rows[n] for n in body])
    values: dict[int, Kind] = {
        at: kind for at, kind in enumerate(kinds) if kind not in (Kind.EMPTY, Kind.TEXT)
    }
    data = (n for n, row in enumerate(rows) if _is_data(row, values) and not _is_comment(lines[n]))
    if not values or (first := next(data, None)) is None:
        raise InputError(f"has no columns of numbers in its first {SAMPLE_LINES} lines")
    header = _header_lines(rows, first, values)
    # A title with a date and a time in it looks like a row, until a header comes after it.
    for n in range(first + 1, min(first + 20, len(rows))):
        if sum(_fits(rows[first], values)) < len(values) / 2 < sum(_fits(rows[n], values)):
            if (later := _header_lines(rows, n, values)) and later[-1] > first:
                first, header = n, later
            break
    names = _names([rows[n] for n in header], kinds, separator)
    above = header[-1] + 1 if header else first
    sample = [row for row in rows[first:] if _is_data(row, values)]
    if not names:
        names = _names_beside(sample, kinds)
    # Some tools leave off the cells at the end of a row that have no value.
    kinds += [
        column_kind(row[at] for row in sample if at < len(row))
        for at in range(len(kinds), len(names))
    ]
    columns = []
    for at in range(len(names) or len(kinds)):
        name = names[at] if names else ""
        cells = tuple(row[at] for row in sample if at < len(row) and row[at] not in ("", name))
        columns.append(Column(at + 1, name or f"column {at + 1}", bool(name), kinds[at], cells))
    return Layout(separator, above, tuple(columns))


def _without_footer(lines: list[str], body: list[int]) -> list[int]:
    """A short table may have more lines of summary below it, but it still has most numbers."""
    marks = {n: tuple(lines[n].count(x) for x in "\t;|,") for n in body}
    numbers: Counter[tuple[int, ...]] = Counter()
    for n in body:
        numbers[marks[n]] += len(re.findall(r"\d[\d.]*", lines[n]))
    usual = numbers.most_common(1)[0][0]
    table = [n for n in body if marks[n] == usual]
    below = [n for n in body if n > table[-1]]
    unmarked = max(usual) > 1 and all(max(marks[n]) < 2 for n in below)
    return body[: len(body) - len(below)] if unmarked and len(table) > 2 else body


def _is_aligned(lines: list[str], body: list[int]) -> bool:
    """Whether a header has a name for each cell only if single spaces do not part cells."""
    narrow, wide = ([len(row) for row in _split(lines, x)] for x in (SPACES, GAPS))
    cells, parts = (Counter(x[n] for n in body).most_common(1)[0][0] for x in (wide, narrow))
    headers = [
        n for n in range(body[0]) if lines[n].strip() and not re.search(r"(^|\s)[-+]?\d", lines[n])
    ]
    fits = any(wide[n] == cells for n in headers) and all(narrow[n] != parts for n in headers)
    return 1 < cells < parts and fits and sum(wide[n] == cells for n in body) > 0.8 * len(body)


def _names_beside(sample: list[Row], kinds: list[Kind]) -> Row:
    """With no header, a word in every row names the value after it, as in Watts,900,Volts,230.

    If a unit has no number after it, as in 230,V,900,W, each unit follows its number.
    """
    word = []
    for at, kind in enumerate(kinds):
        cells = Counter(row[at] for row in sample if at < len(row))
        cell, count = (cells.most_common(1) or [("", 0)])[0]
        word.append(cell.strip(":=") if kind is Kind.TEXT and count >= 0.9 * len(sample) else "")
    word.append("")
    after = any(
        words.is_unit(x) and Kind.NUMBER not in kinds[at + 1 : at + 2] for at, x in enumerate(word)
    )
    names = [""] * len(kinds)
    for at, kind in enumerate(kinds):
        if after and words.is_unit(word[at + 1]):
            names[at] = (
                f"{'' if words.is_unit(word[at - 1]) else word[at - 1]} [{word[at + 1]}]".strip()
            )
        elif (
            not word[at] and not (after and words.is_unit(word[at - 1])) and kind is not Kind.EMPTY
        ):
            names[at] = word[at - 1]
    return names if any(words.names_power(x) or words.unit_of(x) for x in names) else []


def spaces_to_tabs(lines: pl.Series, separator: str) -> pl.Series:
    """A unit stays with the number or the name before it."""
    if separator == GAPS:
        return lines.str.strip_chars().str.replace_all(r"\s{2,}|\t", "\t")
    glued = lines.str.strip_chars().str.replace_all(
        r" ([\[(]|[AP]M\b)|(\d) ([mkMG]?W\b|%)", "${2}\N{NO-BREAK SPACE}${1}${3}"
    )
    return glued.str.replace_all(r"[ \t]+", "\t")


def _join_quoted(lines: list[str]) -> None:
    """A row with line breaks in a quoted cell moves to its last line, so numbering is kept."""
    for n, line in enumerate(lines[:-1]):
        opens = line.count('"') % 2 and re.search(r'(^|[,;\t|]) ?"[^"]*$', line)
        if opens and any(later.count('"') % 2 for later in lines[n + 1 : n + 10]):
            lines[n], lines[n + 1] = "", f"{line} {lines[n + 1]}"


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "//"))


def _split(lines: list[str], separator: str) -> list[Row]:
    if separator in (SPACES, GAPS):
        lines, separator = spaces_to_tabs(pl.Series(lines), separator).to_list(), "\t"
    rows = []
    for line in lines:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = []
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"has more than the limit of {MAX_COLUMNS} columns")
        rows.append([words.tidy(cell) for cell in cells])
    return rows


def _separator(lines: list[str], decimal: str | None) -> str:
    """The comma comes late, because it is also a decimal mark."""
    commas_are_marks = decimal == "comma" and not any('"' in x or ", " in x for x in lines)
    for separator in "\t;|" if commas_are_marks else "\t;|,":
        split = [row for row in _split(lines, separator) if len(row) > 1]
        cells = (cell for row in split for cell in row)
        if 2 * len(split) >= len(lines) and any(words.kind_of(x) is Kind.NUMBER for x in cells):
            return separator
    if words.kind_of(words.tidy(lines[len(lines) // 2]).strip('"')) is Kind.NUMBER and not any(
        re.search(r"\d +\d", line) for line in lines
    ):
        return "\t"
    return SPACES


def _column_kinds(rows: list[Row]) -> list[Kind]:
    width = Counter(map(len, rows)).most_common(1)[0][0]
    return [column_kind(row[at] for row in rows if at < len(row)) for at in range(width)]


def column_kind(cells: Iterable[str]) -> Kind:
    """A column with some values is of their kind: the rest of it are marks such as N/A."""
    seen = Counter(map(words.kind_of, cells))
    del seen[Kind.EMPTY]
    texts = seen.pop(Kind.TEXT, 0)
    if seen.total() > texts / 10:
        return Kind.STAMP if seen[Kind.STAMP] else seen.most_common(1)[0][0]
    return Kind.TEXT if texts else Kind.EMPTY


def _fits(row: Row, values: dict[int, Kind]) -> list[bool]:
    found = [words.kind_of(row[at]) if at < len(row) else Kind.EMPTY for at in values]
    return [
        kind is wanted or (kind, wanted) == (Kind.DATE, Kind.STAMP)
        for kind, wanted in zip(found, values.values(), strict=True)
    ]


def _is_data(row: Row, values: dict[int, Kind]) -> bool:
    enough = sum(_fits(row, values)) >= min(2, len(values))
    return enough and not any(words.names_time(row[at]) for at in list(values)[:1] if row[at:])


def _header_lines(rows: list[Row], first: int, values: dict[int, Kind]) -> list[int]:
    """The last few rows above the data that have words over its columns of values."""
    found: list[int] = []
    for n in reversed(range(first)):
        over = [rows[n][at] for at in values if at < len(rows[n]) and re.search(r"\w", rows[n][at])]
        if over and (not any(_fits(rows[n], values)) or words.names_time(over[0])):
            if len(rows[n]) >= len(values) - 1:
                found.insert(0, n)
        elif found and (over or len(found) > 1):
            break
    found = found[-4:]
    is_title = len(values) > 1 and all(sum(map(bool, rows[n])) == 1 for n in found)
    return [] if is_title and not any(_header_score(rows[n]) > 1 for n in found) else found


def _header_score(row: Row) -> int:
    """How much a row looks like the names of the columns."""
    names = [cell for cell in row if cell and not words.is_unit(cell)]
    power = any(words.power_unit(name) or words.lower_words(name) & words.POWER for name in names)
    return len(set(names)) + 2 * power + 2 * any(map(words.names_time, names))


def _names(header: list[Row], kinds: list[Kind], separator: str) -> Row:
    """The best row, with units from the rows around it, and groups where names repeat."""
    if not header:
        return []
    # Free text splits at its spaces too, and only its width distinguishes it from names.
    fitting = [n for n, row in enumerate(header) if 0 <= len(kinds) - len(row) <= 1]
    choices = fitting if separator == SPACES and fitting else range(len(header))
    best = max(choices, key=lambda n: (_header_score(header[n]), n))
    names = list(header[best])
    if separator == SPACES and len(names) == len(kinds) - 1 and Kind.CLOCK in kinds:
        names.insert(kinds.index(Kind.CLOCK), "time")
    for row in header[best + 1 :]:
        for at, cell in enumerate(row[: len(names)]):
            stated = words.power_unit(names[at]) or words.time_unit(names[at])
            if words.is_unit(cell) and not (stated and cell.strip("[]() ") == stated):
                names[at] = f"{names[at]} [{cell.strip('[]() ')}]".strip()
            elif (not names[at] and re.search(r"\w", cell)) or (
                words.power_unit(cell) and not stated
            ):
                names[at] = f"{names[at]} {cell}".strip()
    if best:
        counts, group = Counter(names), ""
        for at, name in enumerate(names):
            group = "".join(header[best - 1][at : at + 1]) or group
            if name and counts[name] > 1:
                names[at] = f"{group} {name}".strip()
    return names
