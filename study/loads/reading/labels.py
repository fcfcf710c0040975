"""Finds the columns that split the rows into devices.

The data decide, through `evidence`. A column's name only settles what they leave open.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ....model.errors import InputError
from ....model.signals import Array
from . import words
from .evidence import STEADY, Evidence, evidence_of
from .layout import Column
from .quoting import as_argument, listed, quoted
from .words import PARTS, SOURCES, STATES, Kind

MAX_DEVICES = 10_000
MAX_NUMBERED_LABELS = 24
"""Of the columns of whole numbers, this many are searched for devices."""
SAMPLE_ROWS = 200_000

_SUMMARY = {*words.NO_DEVICE, *words.TOTAL}


@dataclass(frozen=True)
class Label:
    column: Column
    values: list[str]
    """In the order in which the file has them."""

    @property
    def said(self) -> set[str]:
        return words.lower_words(self.column.name) if self.column.named else set()

    @property
    def devices(self) -> list[str]:
        return [x for x in self.values if x.lower() not in _SUMMARY]

    @property
    def names_parts(self) -> bool:
        if self.said & PARTS and self.said <= PARTS | {"id", "name", "number", "no", "pci"}:
            return True
        return not self.names_sources and all(
            words.lower_words(x) & PARTS for x in self.devices[:50]
        )

    @property
    def names_sources(self) -> bool:
        return bool(self.said & SOURCES) and not self.said & (PARTS | STATES)

    @property
    def names_state(self) -> bool:
        return bool(self.said & (STATES | words.NOT_DRAWN)) or self.names_quantity

    @property
    def names_quantity(self) -> bool:
        """A count, a measurement or a part of the time."""
        quantities = words.COUNTERS | words.MEASURES | words.NOT_POWER
        return bool(self.said & quantities or words.time_unit(self.column.name))

    @property
    def numbers_things(self) -> bool:
        """Text, or a count from 0 or 1. A temperature is neither."""
        if self.column.kind is not Kind.NUMBER:
            return True
        numbers = {x.removesuffix(".0").lstrip("0") or "0" for x in self.devices}
        return numbers <= set(map(str, range(len(numbers) + 1)))

    @property
    def are_alike(self) -> bool:
        """True of node-1 and node-2, of A and B, and of serial codes. A UPS may feed a PDU."""
        return len({re.sub(r"(?i)\b[0-9a-f]+\b|\d+", "#", x) for x in self.devices}) <= 1

    def where(self, value: str) -> str:
        name = (
            self.column.name
            if self.column.named and "=" not in self.column.name
            else self.column.number
        )
        return f"--where {as_argument(f'{name}={value}')}"


@dataclass(frozen=True)
class Clock:
    """The times that the rows have. With none, their order stands in."""

    time_s: Array | None
    absolute: bool = False
    """Dates, and not times since a start, which each of several runs would have too."""


def candidates(columns: Sequence[Column]) -> list[Column]:
    """Text, and whole numbers. One that never changes in the first rows may still, in blocks."""
    whole = [
        x
        for x in columns
        if x.kind is Kind.NUMBER
        and not (x.cell_unit or words.unit_of(x.name))
        and not any(re.search(r"\d[.,]\d*[1-9]", cell) for cell in x.sample[:100])
    ]

    def unlikely(column: Column) -> tuple[bool, bool, bool]:
        said = words.lower_words(column.name)
        distinct = len(set(column.sample)) > len(column.sample) / 2
        return bool(said & STATES), not said & (PARTS | SOURCES), distinct

    whole = sorted(whole, key=unlikely)[:MAX_NUMBERED_LABELS]
    return [x for x in columns if x.kind is Kind.TEXT or x in whole]


def device_labels(
    frame: pl.DataFrame,
    clock: Clock,
    power: Array,
    columns: Sequence[Column],
    chosen: Sequence[Column],
    channels: int | None,
) -> list[Label]:
    """The labels of the series to be summed. `chosen` are known to be such labels."""
    labels = [x for x in (_label(frame, x, x in chosen) for x in columns) if x]
    if not labels:
        return []
    rows = _sample(frame, clock, power, labels)
    keys = [x for x in labels if x.column in chosen and _are_side_by_side(frame, clock, x)]
    given, free = list(keys), [x for x in labels if x.column not in chosen]
    if channels is not None:  # The user has counted the devices.
        free = [x for x in free if x.names_parts or x.names_sources]

    def evidence(label: Label) -> Evidence | None:
        """None where the label is no series beside the other keys."""
        found = evidence_of(rows, label.column.key, [x.column.key for x in keys if x is not label])
        return found if found and _splits(label, found, clock) else None

    while splitting := [(x, found) for x in free if (found := evidence(x))]:
        best = min(splitting, key=lambda x: _rank(*x))[0]
        keys.append(best)
        free.remove(best)
    final: list[tuple[Label, Evidence]] = []
    for label in reversed(keys[len(given) :]):
        if found := evidence(label):
            final.insert(0, (label, found))
        else:
            keys.remove(label)
    named = given or any(x.names_parts or x.names_sources for x in keys)
    if not named and any(x.still_mixed and not (x.in_turn or x.blocks) for _, x in final):
        return []  # Its series are still mixtures: the devices have no label of their own.
    doubts = [(x, found) for x, found in final if not _is_certain(x, found, clock)]
    if channels == 1 and not any(x.names_sources for x, _ in doubts):
        return [x for x in keys if x not in [label for label, _ in doubts]]
    if doubts:
        raise _question(doubts)
    return keys


def refuse_several_metrics(frame: pl.DataFrame, column: Column) -> None:
    if label := _label(frame, column, chosen=True):
        raise _choice_of_metric(label, "")


def _label(frame: pl.DataFrame, column: Column, chosen: bool) -> Label | None:
    cells = frame[column.key]
    if not cells.ne_missing(cells[0]).any():
        return None
    values = cells.unique(maintain_order=True)
    if len(values) > frame.height / 2 + 1 and not chosen:
        return None
    values = values.head(MAX_DEVICES + 1).cast(pl.String).fill_null("")
    if all(words.is_unit(x) and words.power_unit(x) for x in values):
        return None
    return Label(column, values.to_list())


def _sample(frame: pl.DataFrame, clock: Clock, power: Array, labels: list[Label]) -> pl.DataFrame:
    """The rows with a power, in the order of time. Of a long log, four stretches."""
    rows = np.flatnonzero(np.isfinite(power))
    if clock.time_s is not None:
        rows = rows[np.argsort(clock.time_s[rows], kind="stable")]
    if len(rows) > SAMPLE_ROWS:
        starts = np.linspace(0, len(rows) - SAMPLE_ROWS // 4, 4).astype(int)
        rows = rows[(starts[:, None] + np.arange(SAMPLE_ROWS // 4)).ravel()]
    at = np.arange(len(rows), dtype=float) if clock.time_s is None else clock.time_s[rows]
    cells = {x.column.key: frame[x.column.key].gather(rows) for x in labels}
    return pl.DataFrame(cells | {"at": at, "power": power[rows], "row": rows})


def _are_side_by_side(frame: pl.DataFrame, clock: Clock, label: Label) -> bool:
    """Series that follow each other are one load, and are not summed."""
    if clock.time_s is None:
        return len(label.values) <= frame.height / 2
    rows = pl.DataFrame({"label": frame[label.column.key], "at": clock.time_s})
    spans = rows.group_by("label").agg(first=pl.col("at").min(), last=pl.col("at").max())
    spans = spans.filter(pl.col("first") < pl.col("last")).sort("first")
    return bool((spans["first"][1:] < spans["last"].cum_max()[:-1]).any())


def _splits(label: Label, found: Evidence, clock: Clock) -> bool:
    """Whether the label may tell series apart. False only of what is plainly a state."""
    named = label.names_sources or (label.names_parts and label.numbers_things)
    plausible = named or (label.numbers_things and not label.names_state)
    if not found.overlap:
        # With no times, devices in blocks look like states that last equally long.
        equal = found.balanced and found.own_levels
        return clock.time_s is None and plausible and (label.names_parts or equal)
    uneven = found.unevenness >= STEADY
    if found.alternates and found.coverage > 0.5:
        calendar = words.time_unit(label.column.name) and found.series > 6 and not uneven
        paced = found.in_turn or found.own_clocks or found.steadier or found.together
        if label.names_state and not (uneven or paced):
            return False  # A logger that reads devices at even spaces takes them in turn.
        # Whatever the name. Devices with unequal shares would not add up to one steady clock.
        if found.own_levels and (uneven or found.even_shares or found.in_turn) and not calendar:
            return True
        if label.names_quantity and not (uneven or named):
            return False
        if uneven and (found.steadier or (found.even_shares and not label.names_quantity)):
            return True
        if found.balanced or (found.own_clocks and found.in_turn):
            return True
    if label.names_state and not label.numbers_things:
        return found.balanced and (found.blocks or found.together) and found.coverage > 0.7
    if named or found.blocks:
        return True
    if found.mixing < (0.25 if found.together else 0.6):
        return False
    if found.together:
        return found.own_clocks or ((plausible or found.balanced) and found.coverage > 0.4)
    if uneven:
        return found.own_clocks or (plausible and found.coverage > 0.5)
    # One steady clock: a state, unless one logger reads the devices at even spaces.
    if found.own_clocks:
        return not label.names_state and (found.own_levels or found.series <= 16)
    plausible &= found.alternates and found.coverage > 0.7 and (found.even_shares or found.steadier)
    return plausible and (found.own_levels or found.mixing > 1.2)


def _rank(label: Label, found: Evidence) -> tuple[bool, bool, bool, bool, float]:
    """Metrics first, as they must not be summed. A device's other labels then add nothing."""
    metric = bool(label.said & (SOURCES - {"id", "name"}))
    likely = label.numbers_things and found.coverage > 0.7
    return not metric, not label.names_parts, label.names_state, not likely, found.own_unevenness


def _is_certain(label: Label, found: Evidence, clock: Clock) -> bool:
    if label.names_sources or label.names_state or not label.are_alike or not found.overlap:
        return False
    if label.names_parts:
        # Values in random order on one steady clock say who took each sample of one load.
        own = found.own_clocks or found.unevenness >= STEADY
        return found.blocks or found.together or (own and found.mixing >= 0.6)
    if not label.numbers_things or found.coverage < 0.5:
        return False
    if found.blocks:
        return clock.absolute
    if found.together:
        return found.own_clocks and (found.own_levels or not found.tied)
    # Phases of a cycle come in turn too, so only clocks that drift apart prove devices.
    return found.own_clocks and found.own_levels and found.steadier and not found.in_turn


def _choice_of_metric(label: Label, others: str) -> InputError:
    likely = sorted(label.values, key=lambda x: (not words.names_power(x), not words.unit_of(x)))
    return InputError(
        f"mixes several series in {quoted(label.column.name)} ({listed(label.values)}); choose "
        f"one, as in {label.where(likely[0])}{others}, or repeat --where to sum some"
    )


def _question(doubts: list[tuple[Label, Evidence]]) -> InputError:
    label, found = doubts[0]
    values = f"{quoted(label.column.name)} ({listed(label.values)})"
    others = "".join(f" {x.where('*')}" for x, _ in doubts[1:])
    if not label.are_alike and any(words.names_power(x) or words.unit_of(x) for x in label.values):
        return _choice_of_metric(label, others)
    one = label.where((label.devices or label.values)[0]) + others
    state = not (label.names_sources or found.blocks)
    if state and label.names_state and not (label.are_alike or found.tied):
        return InputError(
            f"its rows alternate in {values}; pass --channels 1 if that is a state of one device, "
            f"or {label.where('*')}{others} to sum them as devices"
        )
    advice = ", or --channels 1 if it is a state of one device" * state
    if state and found.tied and label.column.kind is Kind.NUMBER:
        advice += f", or --channels 1 --sample-s {found.sample_s:.4g} if it counts the samples"
    return InputError(
        f"may mix several devices in {values}; pass {label.where('*')}{others} to sum them, "
        f"or {one} to read one{advice}"
    )
