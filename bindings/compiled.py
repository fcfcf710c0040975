"""One compiled controller: copies Python's values to and from the structs of gmpc.h."""

from __future__ import annotations

import threading
import time
import weakref
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from ..model.errors import SiteError, ToolchainError
from ..model.rules.enforced import enforced_limits
from ..model.signals import (
    Alert,
    Array,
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
from ..model.site import Site, Table
from ..model.site.flat import member_values
from .library import ffi, load_controller

if TYPE_CHECKING:
    from ..model.equations import Extension

STATUSES, SOURCES = tuple(Status), tuple(Source)


def field_names(c_type: str) -> list[str]:
    return [name for name, _ in ffi.typeof(c_type).fields or ()]


_STEP_FIELDS = field_names("gmpc_plan_step")


def site_struct(site: Site) -> Any:
    struct = ffi.new("gmpc_site *")
    for place, member, value in member_values(site):
        table = struct
        for part in place.replace("[", ".").replace("]", "").split(".")[:-1]:
            table = table[int(part)] if part.isdigit() else getattr(table, part)
        setattr(table, member.key, member.choices.index(value) if member.choices else value)
    limits = enforced_limits(site)
    struct.rules = {"count": len(limits), "limits": [vars(limit) for limit in limits]}
    return struct


def measurement_struct(now: Measurement) -> Any:
    return ffi.new("gmpc_measurement *", {**vars(now), "has_limits": 1})


def _command(command: Any, **solve: Any) -> Command:
    return Command(
        battery_mw=command.battery_mw,
        supercap_mw=command.supercap_mw,
        status=STATUSES[command.status],
        source=SOURCES[command.source],
        faults=Fault(command.faults),
        alerts=Alert(command.alerts),
        **solve,
    )


def _read_table(table: Table, struct: Any) -> Table:
    """A copy of `table` with the struct's values, unchecked."""
    values = {}
    for name, field in type(table).model_fields.items():
        words, value = get_args(field.annotation), getattr(struct, name)
        values[name] = (value or None) if type(None) in words else words[value] if words else value
    return table.model_copy(update=values)


def doubles(values: object) -> Any:
    return ffi.NULL if values is None else ffi.from_buffer("double[]", values)


class CompiledController:
    """Arguments are already checked: arrays are contiguous float64, and of the right shape."""

    def __init__(self, site: Site, solver: str, extend: Extension | None = None) -> None:
        self.library = load_controller(site.structure, solver, extend)
        self._stages, self._plans_slew = site.structure.stages, site.structure.slew
        self._memory = ffi.new("double[]", self.library.gmpc_memory_bytes() // 8)
        self.handle = ffi.cast("gmpc_controller *", self._memory)
        # A trim may run beside a step, but not beside another trim.
        self._lock, self._trim_lock = threading.Lock(), threading.Lock()
        self.solve_s = 0.0
        """Time that the last solve or step spent in C."""

        self._configure(self.library.gmpc_init, site)
        weakref.finalize(self, _release, self.library, self.handle, self._memory).atexit = False

    def retune(self, site: Site) -> None:
        with self._lock:
            self._configure(self.library.gmpc_retune, site)

    def _configure(self, call: Any, site: Site) -> None:
        struct = site_struct(site)
        error = call(self.handle, struct)
        if error == self.library.GMPC_ERROR_SITE:
            key = ffi.string(self.library.gmpc_check_site(struct)).decode()
            raise SiteError(f"{key} is out of range")
        if error == self.library.GMPC_ERROR_RETUNE:
            raise SiteError(
                "retune cannot change controller.mode, or step_s or trim_s in field mode; "
                "make a new Controller"
            )
        if error:
            raise ToolchainError(f"the solver could not be created (gmpc_error {error})")

    def solve(self, state: State, load_mw: Array, weights: Weights | None = None) -> Plan:
        modes = [tuple(pair) for pair in np.asarray(state.modes).tolist()]
        c_state = ffi.new("gmpc_state *", {**vars(state), "modes": modes})
        c_weights, buffers = ffi.NULL, []
        if weights is not None:
            rows: Any = () if weights.mode_cost is None else weights.mode_cost
            buffers = [doubles(v) for v in (weights.envelope_cost, weights.ramp_cost, *rows)]
            c_weights = ffi.new("gmpc_weights *", [buffers[0], buffers[1], buffers[2:]])
        plan, load = ffi.new("gmpc_plan *"), doubles(load_mw)
        steps = np.empty((self._stages, len(_STEP_FIELDS)))
        with self._lock:
            self._timed(self.library.gmpc_solve_stages, c_state, load, c_weights, plan)
            self.library.gmpc_last_stages(self.handle, ffi.from_buffer("gmpc_plan_step[]", steps))
        return Plan(
            battery_mw=plan.battery_mw,
            supercap_mw=plan.supercap_mw,
            cost_usd=plan.cost_usd,
            relaxed_usd=plan.relaxed_usd,
            gap_usd=plan.gap_usd,
            reoptimized=bool(plan.reoptimized),
            status=STATUSES[plan.status],
            iterations=plan.iterations,
            trajectory=Trajectory(**dict(zip(_STEP_FIELDS, steps.T, strict=True))),
        )

    def step(self, now: Measurement, forecast_mw: Array | None) -> Command:
        c_now = measurement_struct(now)
        command, plan = ffi.new("gmpc_command *"), ffi.new("gmpc_plan *")
        count = 0 if forecast_mw is None else len(forecast_mw)
        with self._lock:
            self._timed(self.library.gmpc_step, c_now, doubles(forecast_mw), count, command)
            self.library.gmpc_last_plan(self.handle, plan, ffi.NULL, 0)
        return _command(
            command,
            reoptimized=bool(plan.reoptimized),
            iterations=plan.iterations,
            cost_usd=plan.cost_usd,
            gap_usd=plan.gap_usd,
        )

    def trim(self, now: Measurement) -> Command:
        command = ffi.new("gmpc_command *")
        with self._trim_lock:
            self.library.gmpc_trim(self.handle, measurement_struct(now), command)
        return _command(command)

    def replay_missed_trims(self, count: int) -> bool:
        """False if there are too many to replay."""
        with self._trim_lock:
            return not self.library.gmpc_replay_missed_trims(self.handle, count)

    def save(self) -> bytes:
        state, size = ffi.new("uint8_t[]", ffi.sizeof(self._memory)), ffi.new("int32_t *")
        with self._lock, self._trim_lock:
            _require_well_formed(self.library.gmpc_save(self.handle, state, len(state), size))
        return bytes(ffi.buffer(state, size[0]))

    def restore(self, state: bytes, outage_s: float) -> Start:
        start, size = ffi.new("int32_t *"), min(len(state), 2**31 - 1)
        with self._lock, self._trim_lock:
            _require_well_formed(
                self.library.gmpc_restore(self.handle, state, size, outage_s, start)
            )
        return Start(ffi.string(self.library.gmpc_start_name(start[0])).decode())

    def last_problem(self, site: Site) -> tuple[Site, State, Array] | None:
        """What the latest plan was solved for, if there is one. `site` is the controller's own."""
        c_site, c_state, plan = (ffi.new(f"gmpc_{name} *") for name in ("site", "state", "plan"))
        steps = np.empty((self._stages, len(_STEP_FIELDS)))
        with self._lock:
            self.library.gmpc_last_problem(self.handle, c_site, c_state)
            self.library.gmpc_last_plan(self.handle, plan, ffi.NULL, 0)
            self.library.gmpc_last_stages(self.handle, ffi.from_buffer("gmpc_plan_step[]", steps))
        if not STATUSES[plan.status].ok:
            return None
        tables = {
            name: _read_table(getattr(site, name), getattr(c_site, name))
            for name in ("grid_limits", "terminal", *site.stores)
        }
        if not self._plans_slew:
            # Field mode lowers the slew limits for the plan, but this plan has no rows for them.
            for name, store in site.stores.items():
                tables[name] = tables[name].model_copy(
                    update={"slew_mw_per_s": store.slew_mw_per_s}
                )
        numbers = {name: getattr(c_state, name) for name in field_names("gmpc_state")}
        modes = [(mode.level_mw, mode.z_mw) for mode in numbers.pop("modes")][: len(site.modes)]
        path = Trajectory(**dict(zip(_STEP_FIELDS, steps.T, strict=True)))
        load_mw = path.grid_mw + path.battery_mw + path.supercap_mw
        return site.model_copy(update=tables), State(**numbers, modes=modes), load_mw

    def _timed(self, call: Any, *arguments: Any) -> None:
        start = time.perf_counter()
        error = call(self.handle, *arguments)
        self.solve_s = time.perf_counter() - start
        _require_well_formed(error)


def _require_well_formed(error: int) -> None:
    if error:
        raise AssertionError(f"the binding made a wrong call (gmpc_error {error})")


def _release(library: Any, handle: Any, memory: Any) -> None:
    """`memory` is an argument so that it outlives this call."""
    library.gmpc_release(handle)
