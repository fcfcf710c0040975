"""Grid-mode-aware MPC for the battery and supercapacitor of an AI data center.

The names here are the public interface. The subpackages are not.
"""

from .bindings.controller import Controller
from .model.errors import InputError, SiteError, ToolchainError
from .model.signals import (
    Command,
    Fault,
    Measurement,
    Plan,
    Source,
    State,
    Status,
    Trajectory,
    Weights,
)
from .model.site import Site

__all__ = [
    "Command",
    "Controller",
    "Fault",
    "InputError",
    "Measurement",
    "Plan",
    "Site",
    "SiteError",
    "Source",
    "State",
    "Status",
    "ToolchainError",
    "Trajectory",
    "Weights",
]
