"""Checks the shapes of a controller's arguments. Their values are for the controller to judge."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.signals import Array, Measurement, State, Weights
from ..model.structure import Structure


def checked_array(name: str, values: Any, shape: tuple[int, ...] | None = None) -> Array:
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be an array of numbers") from None
    if shape is None:
        return array
    if array.size == 0 and 0 in shape:
        return array.reshape(shape)
    if array.shape != shape:
        raise InputError(f"{name} must have the shape {shape}, not {array.shape}")
    return array


def checked_state(state: State, structure: Structure) -> State:
    if not isinstance(state, State):
        raise InputError(f"state must be a gmpc.State, not {type(state).__name__}")
    numbers = {k: _number(k, v) for k, v in vars(state).items() if k != "modes"}
    modes = [(numbers["grid_mw"], 0.0)] * structure.modes if state.modes is None else state.modes
    pairs = checked_array("state.modes, a (level, z) pair a mode,", modes, (structure.modes, 2))
    return State(**numbers, modes=pairs.tolist())


def checked_measurement(now: Measurement) -> Measurement:
    if not isinstance(now, Measurement):
        raise InputError(f"the measurement must be a gmpc.Measurement, not {type(now).__name__}")
    changes: dict[str, Any] = {
        name: _number(name, value)
        for name, value in vars(now).items()
        if type(value) is not float and name != "hold"
    }
    if type(now.hold) is not bool:
        changes["hold"] = bool(now.hold)
    return replace(now, **changes) if changes else now


def checked_forecast(forecast_mw: Any, structure: Structure) -> Array | None:
    if forecast_mw is None:
        return None
    forecast = checked_array("forecast_mw", forecast_mw)
    if forecast.ndim != 1 or len(forecast) > structure.horizon:
        raise InputError(
            f"forecast_mw must be a list of at most {structure.horizon} loads (the horizon), "
            f"not an array of shape {forecast.shape}"
        )
    return forecast if len(forecast) else None


def checked_weights(weights: Weights | None, structure: Structure) -> Weights | None:
    if weights is None:
        return None
    if not isinstance(weights, Weights):
        raise InputError(f"weights must be a gmpc.Weights, not {type(weights).__name__}")
    steps = (structure.stages,)
    shapes = {"envelope_cost": steps, "ramp_cost": steps, "mode_cost": (structure.modes, *steps)}
    given = {name: value for name, value in vars(weights).items() if value is not None}
    return Weights(**{k: checked_array(f"weights.{k}", v, shapes[k]) for k, v in given.items()})


def checked_saved_state(state: Any, outage_s: Any) -> tuple[bytes, float]:
    if not isinstance(state, bytes | bytearray | memoryview):
        raise InputError(f"state must be the bytes that save() gave, not {type(state).__name__}")
    return bytes(state), _number("outage_s", outage_s)


def _number(name: str, value: Any) -> float:
    """None is a missing reading, which the controller knows as NaN."""
    try:
        return float("nan" if value is None else value)
    except OverflowError:
        return float("inf")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, not {type(value).__name__}") from None
