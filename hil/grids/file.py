"""A grid given as a linear state-space model in a TOML file."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidationError, field_validator, model_validator

from ...model.errors import InputError
from ...model.site import Table
from ...model.site.errors import KeyProblem, explain
from ...model.site.toml_reader import read_toml
from .grid import LinearGrid, visible_poles
from .state_space import StateSpace

MAX_STATES = 100
MIN_DECAY_PER_S = 1e-7
"""A pole whose real part is nearer to zero than this counts as undamped."""

Entry = Annotated[float, Field(ge=-1e9, le=1e9)]


class GridFile(Table):
    """dx/dt = a x + b u, y = c x + d u: u is extra load in MW, y the frequency deviation in Hz."""

    format: int = Field(ge=1, le=1)
    name: str = Field(default="", max_length=200)
    a: list[list[Entry]]
    b: list[Entry]
    c: list[Entry]
    d: Entry = 0.0

    @field_validator("b", "c", mode="before")
    @classmethod
    def _row_or_column(cls, value: Any) -> Any:
        if not (isinstance(value, list) and value and all(isinstance(row, list) for row in value)):
            return value
        if len(value) > 1 and any(len(row) != 1 for row in value):
            raise KeyProblem("shape", "must be one row or one column: one input and one output")
        return [entry for row in value for entry in row]

    @field_validator("d", mode="before")
    @classmethod
    def _one_by_one(cls, value: Any) -> Any:
        while isinstance(value, list) and len(value) == 1:
            (value,) = value
        return value

    @model_validator(mode="after")
    def _square(self) -> Self:
        states = len(self.a)
        if not 1 <= states <= MAX_STATES:
            raise KeyProblem("a", f"must have from 1 to {MAX_STATES} rows, not {states}")
        rows = {f"a[{index}]": row for index, row in enumerate(self.a)}
        for key, row in (rows | {"b": self.b, "c": self.c}).items():
            if len(row) != states:
                raise KeyProblem(key, f"has {len(row)} entries, but a has {states} rows")
        return self


def read_grid(path: str | PathLike[str]) -> LinearGrid:
    """Raises InputError, naming the file and what is wrong in it."""
    try:
        file = GridFile.model_validate(read_toml(path))
        plant = StateSpace(np.array(file.a), np.array(file.b), np.array(file.c), file.d)
        _check_stable(plant)
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error, GridFile)}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return LinearGrid(file.name or f"the model in {Path(path).name}", plant)


def _check_stable(plant: StateSpace) -> None:
    """A pole at zero that is not observable, such as the reference angle, is allowed."""
    poles = np.linalg.eigvals(plant.a)
    lasting = [pole for pole in poles if pole.real > MIN_DECAY_PER_S]
    lasting += [pole for pole in visible_poles(plant) if pole.real > -MIN_DECAY_PER_S]
    if lasting:
        raise InputError(
            f"a: the model is not stable: it has a pole at {complex(lasting[0]):.4g} per second. "
            "Give the continuous-time matrix, with the governors in it"
        )
