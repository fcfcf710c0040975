"""Grid-mode-aware MPC for the battery and supercapacitor of an AI data center.

The names here are the public interface. The subpackages are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .bindings.controller import Controller
from .model.errors import InputError, SiteError, ToolchainError
from .model.signals import (
    Alert,
    Command,
    Fault,
    Measurement,
    Plan,
    Source,
    Start,
    State,
    Status,
    Trajectory,
    Weights,
)
from .model.site import Site

if TYPE_CHECKING:
    from .study.api import check, read_load, simulate
    from .study.loads.load import Load

__all__ = [
    "Alert",
    "Command",
    "Controller",
    "Fault",
    "InputError",
    "Load",
    "Measurement",
    "Plan",
    "Site",
    "SiteError",
    "Source",
    "Start",
    "State",
    "Status",
    "ToolchainError",
    "Trajectory",
    "Weights",
    "check",
    "read_load",
    "simulate",
]


def __getattr__(name: str) -> object:
    """The names for studies load on first use, since their libraries take seconds to import."""
    if name in __all__:
        return getattr(import_module(".study.api", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
