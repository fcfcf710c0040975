"""The site file: its schema, its error messages, and reading and writing it as TOML."""

from .schema import (
    MAX_COST,
    MAX_MODES,
    MAX_MW,
    MAX_MWH,
    ControllerSettings,
    GridLimits,
    GridModel,
    Mode,
    Site,
    Store,
    Table,
    Terminal,
    default_site,
    is_rules_path,
)

__all__ = [
    "MAX_COST",
    "MAX_MODES",
    "MAX_MW",
    "MAX_MWH",
    "ControllerSettings",
    "GridLimits",
    "GridModel",
    "Mode",
    "Site",
    "Store",
    "Table",
    "Terminal",
    "default_site",
    "is_rules_path",
]
