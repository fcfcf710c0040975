"""Measures whether a column's values behave as devices do, or as the states of one device.

Devices run side by side: in the order of time their rows alternate, each has a steadier clock than
the mixture, and each keeps its own level. States follow each other on one clock.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

STEADY = 0.3
"""The unevenness below which a clock is steady. An exact clock has 0, and a random one 0.6."""


@dataclass(frozen=True)
class Evidence:
    series: int
    """How many series the column makes, on average, of each one that there was."""
    overlap: bool
    """Some of them start before others end."""
    coverage: float
    """The share of the time that they span, on average."""
    mixing: float
    """How often the value changes from row to row in time. Values in random order give 1."""
    alternates: bool
    """The value changes about as often as in random order, or more often."""
    blocks: bool
    """The values alternate in time, but the file has each in a stretch of its own."""
    together: bool
    """The values are read in bursts, or at the same times."""
    tied: bool
    """Mostly at the very same times, as on a clock that is coarser than the samples."""
    sample_s: float
    """The mean interval of the rows."""
    unevenness: float
    """Of the clock without the column: the mean distance of its steps from their median."""
    own_unevenness: float
    own_clocks: bool
    """Each value has a steady clock, and some are slower than the mixture."""
    still_mixed: bool
    """The rows of one value still come in bursts, so it stands for several devices."""
    in_turn: bool
    """Each value comes back after the same number of rows."""
    own_levels: bool
    """The power changes more from one value to the next than from one of its rows to the next."""
    balanced: bool
    """Each value has as many rows."""
    even_shares: bool
    """None has twice the rows of another."""

    @property
    def steadier(self) -> bool:
        """Each value's clock is steadier than that of the mixture."""
        return self.own_unevenness < 0.7 * self.unevenness


def evidence_of(rows: pl.DataFrame, label: str, known: Sequence[str]) -> Evidence | None:
    """Of `label`, within each series of `known`. None if it splits nothing, or does not recur.

    `rows` are in the order of their times `at`, with their `power` and their `row` in the file.
    """
    rows = rows.select("at", "power", "row", whole=_code(known), part=_code([*known, label]))
    total = rows.height
    rows = rows.filter(pl.len().over("part") > 1)  # a single row is a stray entry
    wholes, parts = rows["whole"].n_unique(), rows["part"].n_unique()
    if parts <= wholes or rows.height < total / 2:
        return None
    at, power, step, own_step = (pl.col(x) for x in ("at", "power", "step", "own_step"))
    changed = pl.col("part").diff().over("whole") != 0
    rows = rows.with_columns(
        step=at.diff().over("whole"),
        own_step=at.diff().over("part"),
        jump=power.diff().over("whole").abs(),
        own_jump=power.diff().over("part").abs(),
        changed=changed,
        place=pl.int_range(pl.len()).over("whole"),
        share=pl.len().over("part") / pl.len().over("whole"),
        span=(at.max() - at.min()).over("part") / (at.max() - at.min()).over("whole"),
    ).with_columns(
        usual=step.median().over("whole"),
        own_usual=own_step.median().over("part"),
        lag=pl.col("place").diff().over("part"),
    )
    crossing = pl.col("changed")
    found = rows.select(
        changes=crossing.sum(),
        mixing=crossing.mean() / (1 - pl.col("share").mean()),
        coverage=pl.col("span").fill_nan(0).mean(),
        together=(step <= pl.col("own_usual") * pl.col("share") / 4).filter(crossing).mean(),
        tied=(step == 0).filter(crossing).mean(),
        sample_s=((at.max() - at.min()) / (at < at.max()).sum()),
        unevenness=_off(step, pl.col("usual")).mean(),
        own_unevenness=_off(own_step, pl.col("own_usual")).mean(),
        slower=(pl.col("own_usual") >= 1.5 * pl.col("usual")).any(),
        still_mixed=(own_step < own_step.mean().over("part") / 10).mean(),
        in_turn=(pl.col("lag") == (1 / pl.col("share")).round()).mean(),
        own_levels=pl.col("jump").filter(crossing).mean() > 1.5 * pl.col("own_jump").mean(),
    ).row(0, named=True)
    each = rows.group_by("part").agg(rows=pl.len(), off=_off(own_step, pl.col("own_usual")).mean())
    fewest, most, off = each.select(
        pl.col("rows").min(), most=pl.col("rows").max(), off=pl.col("off").mean()
    ).row(0)
    balanced = most - fewest <= 1 and rows.height == total
    steady = off < STEADY and found["own_unevenness"] <= found["unevenness"] + 0.05
    together, changes = found["together"] >= 0.4, found["changes"]
    in_file = rows.sort("row").select(changed.sum()).item()
    return Evidence(
        series=round(parts / wholes),
        overlap=changes > parts - wholes,
        coverage=found["coverage"],
        mixing=found["mixing"],
        # Few rows at random times may fall into runs by chance.
        alternates=found["mixing"]
        >= min(0.75, 1 - 3 * (found["unevenness"] >= STEADY) / total**0.5),
        blocks=in_file <= changes / 2 or in_file == parts - wholes < changes,
        together=together,
        tied=found["tied"] >= 0.4,
        sample_s=found["sample_s"],
        unevenness=found["unevenness"],
        own_unevenness=found["own_unevenness"],
        own_clocks=steady
        and (found["slower"] or together)
        and (balanced or (rows.height >= 4 * parts and (together or fewest > 2))),
        still_mixed=found["still_mixed"] >= 0.4,
        in_turn=found["in_turn"] >= 0.7,
        own_levels=bool(found["own_levels"]),
        balanced=balanced,
        even_shares=most < 2 * fewest and fewest >= 3 and rows.height == total,
    )


def _code(keys: Sequence[str]) -> pl.Expr:
    if not keys:
        return pl.repeat(0, pl.len())
    return pl.col("row").min().over(keys).cast(pl.Int64)


def _off(step: pl.Expr, usual: pl.Expr) -> pl.Expr:
    return (step / usual - 1).abs().fill_nan(1).clip(upper_bound=1)
