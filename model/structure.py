"""What is fixed when the C is generated. Every other number of a site is set at run time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from .signals import Array


@dataclass(frozen=True)
class Structure:
    horizon: int = 200
    modes: int = 1
    supercap: bool = True
    slew: bool = False
    """Whether the plan has rows for the converters' slew limits."""
    graded: tuple[int, int] | None = None
    """The stages of a graded horizon, and the steps that they cover."""

    @property
    def stores(self) -> tuple[str, ...]:
        return ("battery", "supercap") if self.supercap else ("battery",)

    @property
    def stages(self) -> int:
        return self.graded[0] if self.graded else self.horizon

    @property
    def stage_steps(self) -> tuple[int, ...]:
        """The length of each stage of a plan."""
        return graded_lengths(*self.graded) if self.graded else (1,) * self.horizon

    @property
    def label(self) -> str:
        graded = "-g{}x{}".format(*self.graded) if self.graded else ""
        slew = "-slew" if self.slew else ""
        return f"n{self.horizon}{graded}-m{self.modes}-s{len(self.stores)}{slew}"


def stage_means(structure: Structure, by_step: Array, later: float) -> Array:
    """Each stage's mean of a series that is `later` after its end."""
    lengths = np.array(structure.stage_steps)
    ends = np.cumsum(lengths)
    whole = np.append(by_step, np.full(max(ends[-1] - len(by_step), 0), later))[: ends[-1]]
    means: Array = np.add.reduceat(whole, ends - lengths) / lengths
    return means


@cache
def graded_lengths(stages: int, steps: int) -> tuple[int, ...]:
    """The first half are one step long. The rest grow by one ratio, to cover `steps` in all."""
    coarse = stages // 2
    low, high = 1.0, float(steps)
    for _ in range(60):
        ratio = (low + high) / 2
        lengths = [1] * (stages - coarse) + [round(ratio**k) for k in range(1, coarse + 1)]
        low, high = (ratio, high) if sum(lengths) <= steps else (low, ratio)
    lengths = [1] * (stages - coarse) + [round(low**k) for k in range(1, coarse)]
    return (*lengths, steps - sum(lengths))
