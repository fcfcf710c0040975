"""What is fixed when the C is generated. Every other number of a site is set at run time."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Structure:
    horizon: int = 200
    modes: int = 1
    supercap: bool = True
    slew: bool = False
    """Whether the plan has rows for the converters' slew limits."""

    @property
    def stores(self) -> tuple[str, ...]:
        return ("battery", "supercap") if self.supercap else ("battery",)

    @property
    def label(self) -> str:
        return f"n{self.horizon}-m{self.modes}-s{len(self.stores)}{'-slew' if self.slew else ''}"
