"""Makes one power of the chosen columns and of the devices in the rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ....model.errors import InputError
from ....model.signals import Array
from . import devices, health, words
from .columns import Columns, argument_for, flags_for
from .counters import Rows
from .labels import Label
from .layout import NO_SAMPLES, Column
from .options import ReadOptions
from .parts import Choice, Part, counted_once, summed
from .quoting import listed, quoted

MAX_PARTS = 50_000


@dataclass(frozen=True)
class Sum:
    keys: Sequence[Label]
    where: dict[Column, list[str]]
    columns: Columns
    options: ReadOptions
    warnings: list[str]

    def of(
        self,
        lines: pl.Series,
        time_s: Array | None,
        powers: dict[Column, Array],
        series: dict[tuple[str, ...], Rows],
    ) -> tuple[Array, Array, str]:
        """The times, the power and its name. `powers` is emptied, to free the memory."""
        if len(series) * len(powers) > MAX_PARTS:
            raise InputError(f"has more than the limit of {MAX_PARTS:,} powers to sum; keep fewer")
        said = [words.lower_words(x.name) for x in powers]
        wholes = words.WHOLES & set().union(*said)  # as in node_power, on each GPU's row
        choices = [
            Choice(
                {v[n]: x.where(v[n]) for v in series},
                x.where("*"),
                self.where.get(x.column, ()),
                of_devices=x.names_parts and wholes <= x.said,
            )
            for n, x in enumerate(self.keys)
        ]
        flags: dict[str, str] = {}
        parts, several = [], len(powers) > 1
        unique = len({x.name for x in powers}) == len(powers)
        if several:
            every = flags_for([*powers], self.columns)
            of_devices = all(x & words.PARTS for x in said)
            choices.append(Choice(flags, every, self.options.column, of_devices, may_be_equal=True))
        for column in [*powers]:
            power = powers.pop(column)
            name = column.name if unique else f"{column.name} (column {column.number})"
            flags[name] = f"--column {argument_for(column) if unique else column.number}"
            for values, rows in series.items() or [((), None)]:
                # A host leaves the columns of the GPUs that it lacks empty.
                if several and np.isfinite(power if rows is None else power[rows]).sum() < 2:
                    continue
                own = devices.one_series(lines, time_s, power, rows, self.options, self.warnings)
                parts.append(Part((*values, name), *own))
                if several and not series:
                    self.warnings.extend(health.stuck(*own, quoted(name)))
        if not parts:
            raise InputError(NO_SAMPLES)
        if len(parts) > 1:
            parts = counted_once(parts, choices, self.warnings)
        names, count = (
            dict.fromkeys(x.values[-1] for x in parts),
            len({x.values[:-1] for x in parts}),
        )
        if count > 1 and (
            labels := listed(x.column.name for x in self.keys if x.column not in self.where)
        ):
            self.warnings.append(f"summed the {count} devices in {labels}; --where chooses some")
        if len(names) > 1 and not self.options.column:
            self.warnings.append(f"summed {listed(names)}; --column chooses among them")
        return *summed(parts, choices, self.warnings), " + ".join(names)
