"""Finds the link to a target by its name. A link's module is imported only when it is used."""

from __future__ import annotations

from importlib import import_module

from ...model.errors import InputError
from ...model.site import Site
from ...support.machine import require_linux
from .link import Link, LinkOptions

IN_PROCESS = "in-process"
ALWAYS_LOCKSTEP = (IN_PROCESS, "plc", "fmu", "dll")
_PORTABLE = (IN_PROCESS, "fmu", "dll")

_OURS = {
    "host": "serial.link",
    "cortex-m7": "serial.link",
    "cortex-m4": "serial.link",
    "aarch64": "serial.link",
    "modbus": "modbus.link",
    "plc": "plc",
    "fmu": "fmu",
    "dll": "dll",
    IN_PROCESS: "in_process",
}
_PREFIXES = {"serial:": "serial.link", "modbus://": "modbus.link"}


def is_ours(target: str) -> bool:
    """Whether gmpc starts the target, and so may restart it."""
    return target in _OURS


def link_module(target: str) -> str:
    by_prefix = (module for prefix, module in _PREFIXES.items() if target.startswith(prefix))
    if module := _OURS.get(target) or next(by_prefix, None):
        return module
    raise InputError(
        f"--target must be one of {', '.join(_OURS)}, serial:PORT or modbus://HOST:PORT, "
        f"not {target!r}"
    )


def open_target(target: str, site: Site, options: LinkOptions) -> Link:
    if target not in _PORTABLE and not target.startswith("modbus://"):
        require_linux(
            f"--target {target}",
            f"Run it under WSL, or use {', '.join(_PORTABLE)} or modbus://HOST:PORT",
        )
    module = import_module(f".{link_module(target)}", __package__)
    link: Link = module.open_link(target, site, options)
    return link
