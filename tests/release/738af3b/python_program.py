"""A program for the release that uses every public name, method, argument and field of `gmpc`."""

import dataclasses
import math
import tomllib
from pathlib import Path

import numpy as np

import gmpc

HERE = Path(__file__).resolve().parent
LOAD_MW = 125 + 20 * np.sin(np.pi * 0.25 * np.arange(40) + 0.4)


def raises(error_type, call):
    try:
        call()
    except error_type:
        return True
    return False


def use_sites():
    site = gmpc.Site.from_toml(HERE / "paper.toml")
    tree = tomllib.loads((HERE / "paper.toml").read_text())
    assert site == gmpc.Site.from_toml(path=str(HERE / "paper.toml"))
    assert site == gmpc.Site.from_dict(tree) == gmpc.Site.from_dict(tree=site.to_dict())
    assert site == gmpc.Site(**tree)

    assert (site.format, list(site.rules)) == (1, ["ercot"])
    for table in ("controller", "grid_limits", "battery", "supercap", "terminal", "grid_model"):
        for key, value in tree[table].items():
            assert getattr(getattr(site, table), key) == value, (table, key)
    for mode, keys in zip(site.modes, tree["modes"], strict=True):
        assert {key: getattr(mode, key) for key in keys} == keys
    assert (site.structure.horizon, site.structure.modes, site.structure.supercap) == (20, 2, True)
    assert site.stores == {"battery": site.battery, "supercap": site.supercap}

    other = site.replace(battery={"charge_mw": 30}, supercap=None, modes=[])
    assert (other.battery.charge_mw, other.battery.discharge_mw) == (30, 42)
    assert (other.supercap, len(other.modes), site.battery.charge_mw) == (None, 0, 38)


def use_errors():
    site = gmpc.Site.from_toml(HERE / "paper.toml")
    controller = gmpc.Controller(site)
    state = gmpc.State(battery_mwh=21, supercap_mwh=0.17, grid_mw=125)
    assert controller.solver == "tailored"
    assert raises(gmpc.SiteError, lambda: site.replace(battery={"charge_mw": -1}))
    assert raises(gmpc.SiteError, lambda: controller.retune(site.replace(supercap=None)))
    assert raises(gmpc.InputError, lambda: controller.solve(state, [125.0]))
    assert issubclass(gmpc.SiteError, gmpc.InputError)
    assert issubclass(gmpc.InputError, ValueError)
    assert issubclass(gmpc.ToolchainError, RuntimeError)

    for missing in (math.nan, None):
        command = controller.step(gmpc.Measurement(load_mw=missing, battery_mw=1, battery_mwh=21))
        assert command.status is gmpc.Status.BAD_INPUT and not command.status.ok
        assert (command.battery_mw, command.supercap_mw) == (0, 0)


def use_results_as_values():
    """A user's own test doubles build the results."""
    command = gmpc.Command(battery_mw=1.0, supercap_mw=2.0, status=gmpc.Status.SOLVED)
    assert command == gmpc.Command(
        battery_mw=1.0,
        supercap_mw=2.0,
        status=gmpc.Status("solved"),
        source=gmpc.Source.NONE,
        faults=gmpc.Fault.NONE,
        reoptimized=False,
        iterations=0,
        cost_usd=0.0,
        gap_usd=0.0,
    )
    assert dataclasses.replace(command, battery_mw=3.0).battery_mw == 3
    zeros = np.zeros(20)
    plan = gmpc.Plan(
        battery_mw=0.0,
        supercap_mw=0.0,
        cost_usd=0.0,
        relaxed_usd=0.0,
        gap_usd=0.0,
        reoptimized=False,
        status=gmpc.Status.NONE,
        iterations=0,
        trajectory=gmpc.Trajectory(
            grid_mw=zeros,
            battery_mw=zeros,
            supercap_mw=zeros,
            battery_mwh=zeros,
            supercap_mwh=zeros,
            battery_charge_mw=zeros,
            battery_discharge_mw=zeros,
            supercap_charge_mw=zeros,
            supercap_discharge_mw=zeros,
        ),
    )
    assert not plan.status.ok

    status, source, fault = gmpc.Status, gmpc.Source, gmpc.Fault
    assert status.SOLVED.ok and status.RECOVERING.ok and f"{status.SOLVED}" == "solved"
    assert not any(
        s.ok for s in (status.ITERATION_LIMIT, status.INFEASIBLE, status.NUMERICAL_ERROR)
    )
    degraded = (source.OLD_PLAN, source.FALLBACK, source.RAMP_DOWN, source.HOLD)
    assert degraded == ("old_plan", "fallback", "ramp_down", "hold") and source.PLAN == "plan"
    powers = fault.LOAD | fault.BATTERY_POWER | fault.SUPERCAP_POWER
    others = fault.BATTERY_ENERGY | fault.SUPERCAP_ENERGY | fault.LIMITS | fault.FORECAST
    assert (powers, others) == (7, 120)


def plan_numbers(plan):
    assert isinstance(plan, gmpc.Plan) and isinstance(plan.trajectory, gmpc.Trajectory)
    assert plan.iterations > 0
    path = plan.trajectory
    series = {
        "grid_mw": path.grid_mw,
        "battery_mw": path.battery_mw,
        "supercap_mw": path.supercap_mw,
        "battery_mwh": path.battery_mwh,
        "supercap_mwh": path.supercap_mwh,
        "battery_charge_mw": path.battery_charge_mw,
        "battery_discharge_mw": path.battery_discharge_mw,
        "supercap_charge_mw": path.supercap_charge_mw,
        "supercap_discharge_mw": path.supercap_discharge_mw,
    }
    assert all(values.shape == (20,) for values in series.values())
    return {
        "battery_mw": plan.battery_mw,
        "supercap_mw": plan.supercap_mw,
        "cost_usd": plan.cost_usd,
        "relaxed_usd": plan.relaxed_usd,
        "gap_usd": plan.gap_usd,
        "reoptimized": plan.reoptimized,
        "status": plan.status.value,
        "trajectory": {name: values[[1, 5]].tolist() for name, values in series.items()},
    }


def command_numbers(command):
    assert isinstance(command, gmpc.Command) and command.iterations >= 0
    return {
        "battery_mw": command.battery_mw,
        "supercap_mw": command.supercap_mw,
        "status": command.status.value,
        "source": command.source.value,
        "faults": int(command.faults),
        "reoptimized": command.reoptimized,
        "cost_usd": command.cost_usd,
        "gap_usd": command.gap_usd,
    }


def paper_mode(solver):
    """The numbers of each call."""
    site = gmpc.Site.from_toml(HERE / "paper.toml")
    controller = gmpc.Controller(site, solver)
    assert (controller.site, controller.solver) == (site, solver)

    at_rest = gmpc.State(battery_mwh=21, supercap_mwh=0.17, grid_mw=125)
    moving = gmpc.State(
        battery_mwh=20,
        supercap_mwh=0.15,
        battery_mw=2,
        supercap_mw=-1,
        grid_mw=126,
        modes=[(125.5, 0.3), (126.2, -0.1)],
    )
    weights = gmpc.Weights(
        envelope_cost=np.linspace(10, 100, 20),
        ramp_cost=[6.0] * 20,
        mode_cost=[[300.0] * 20, [100.0] * 20],
    )
    plans = [
        controller.solve(at_rest, LOAD_MW[:20]),
        controller.solve(moving, list(LOAD_MW[:20]), gmpc.Weights()),
        controller.solve(state=moving, load_mw=LOAD_MW[:20], weights=weights),
    ]

    controller = gmpc.Controller(site=site, solver=solver)
    now = gmpc.Measurement(
        load_mw=130, battery_mw=1, supercap_mw=0.5, battery_mwh=21, supercap_mwh=0.17
    )
    limited = dataclasses.replace(
        now,
        battery_charge_limit_mw=3,
        battery_discharge_limit_mw=2,
        supercap_charge_limit_mw=4,
        supercap_discharge_limit_mw=1,
    )
    commands = [
        controller.step(now, LOAD_MW[:20]),
        controller.trim(now),
        controller.step(now=now, forecast_mw=LOAD_MW[1:4]),
        controller.step(now),
        controller.step(limited, LOAD_MW[1:21]),
        controller.step(dataclasses.replace(now, hold=True)),
        controller.trim(now=dataclasses.replace(now, hold=True)),
    ]
    controller.retune(site.replace(battery={"discharge_mw": 5}))
    assert controller.site.battery.discharge_mw == 5
    commands.append(controller.step(now, LOAD_MW[1:21]))
    controller.retune(site=site)
    return {
        "plans": [plan_numbers(plan) for plan in plans],
        "commands": [command_numbers(command) for command in commands],
    }


def field_mode():
    """A function from the readings of one trim period to its set points."""
    controller = gmpc.Controller(gmpc.Site.from_toml(HERE / "field.toml"))

    def answer(tick, readings, limits_mw, hold):
        now = gmpc.Measurement(
            load_mw=readings[0],
            battery_mw=readings[1],
            supercap_mw=readings[2],
            battery_mwh=readings[3],
            supercap_mwh=readings[4],
            battery_charge_limit_mw=limits_mw[0],
            battery_discharge_limit_mw=limits_mw[1],
            supercap_charge_limit_mw=limits_mw[2],
            supercap_discharge_limit_mw=limits_mw[3],
            hold=hold,
        )
        if tick % 25 == 0:
            controller.step(now)
        command = controller.trim(now)
        assert (command.source is gmpc.Source.HOLD) == hold
        if tick == 2010:
            assert command.status.ok and command.source is gmpc.Source.PLAN and not command.faults
        return command.battery_mw, command.supercap_mw

    return answer
