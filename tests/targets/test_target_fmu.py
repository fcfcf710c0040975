"""The fmu target, as FMPy sees it."""

import ctypes
import math
import sys
from concurrent.futures import ThreadPoolExecutor

import fmpy
import numpy as np
import pytest
from cyclic_rig import SITE, answer, assert_same_commands, closed_loop, in_process, through
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from fmu_rig import get, packed_export, put, simulate

from gmpc import Measurement
from gmpc.hil.links.fmu import FmuLink

pytestmark = pytest.mark.slow

BUSY = Measurement(load_mw=140, battery_mw=0, battery_mwh=20, supercap_mwh=0.15)


@pytest.fixture(params=[2, 3])
def version(request):
    return request.param


@pytest.fixture
def archive(version):
    """As the export left it. The links use the one that CMake remade."""
    return str(packed_export() / "target" / f"gmpc_fmi{version}.fmu")


@pytest.fixture
def link(version):
    with FmuLink(SITE, version) as opened:
        yield opened


def test_fmpy_validates_and_simulates_it(archive):
    assert validate_fmu(archive) == []
    free, weak = simulate(archive), simulate(archive, start_values={"battery.discharge_mw": 0.5})
    assert free["steps"][-1] == 4 and free["step_status"][-1] == 1
    assert weak["battery_setpoint_mw"].max() <= 0.5 < free["battery_setpoint_mw"].max()


def test_without_fmpy_the_message_names_the_extra(gmpc, monkeypatch):
    monkeypatch.setitem(sys.modules, "fmpy", None)
    code, _, err = gmpc("generate --target fmu --out out")
    assert code != 0 and "pip install 'gmpc[fmu]'" in err


def test_it_is_the_in_process_controller_through_a_retune(link):
    def control(scan, now):
        if scan == 510:
            put(link, "grid_limits.min_mw", 135)
            put(link, "grid_limits.max_mw", 145)
            put(link, "modes[0].cost", 50)
        return answer(link, scan, now).command

    retuned = SITE.replace(
        grid_limits={"min_mw": 135, "max_mw": 145}, modes=[{"frequency_hz": 0.5, "cost": 50}]
    )
    expected = closed_loop(in_process(retunes={510: retuned}), 15)
    assert_same_commands(closed_loop(control, 15), expected)


def test_two_instances_of_one_library_run_at_once_independently(archive, tmp_path):
    unpacked = fmpy.extract(archive, tmp_path)
    description = fmpy.read_model_description(unpacked)
    instances = [fmpy.instantiate_fmu(unpacked, description) for _ in range(2)]
    assert instances[0].dll._handle == instances[1].dll._handle

    def trace(instance, load_mw):
        rows = simulate(unpacked, load_mw, fmu_instance=instance)
        instance.reset()
        return rows["battery_setpoint_mw"].tolist()

    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(trace, instances, (140, 105)))
    assert together == [trace(instances[1], 140), trace(instances[0], 105)]
    assert max(together[0]) > 1 and min(together[1]) < -1
    for instance in instances:
        instance.freeInstance()


@pytest.mark.parametrize("size_s", [0.001, 0.004, 0.025, 0.5])
def test_any_step_size_runs_the_same_scans(link, size_s, capfd):
    def after_a_second(size_s):
        link.power_cycle()
        for k in range(round(1 / size_s)):
            put(link, "load_mw", 125 if k < round(0.5 / size_s) else 140)
            link.instance.doStep(k * size_s, size_s)
        return get(link, "battery_setpoint_mw"), get(link, "steps")

    expected = after_a_second(0.01)
    assert after_a_second(size_s) == expected and expected[0] > 0.1
    assert capfd.readouterr().out.count("longer than controller.trim_s") == (size_s > 0.01)


def test_a_saved_state_replays_exactly_and_only_in_its_own_instance(link, version):
    def call(instance, verb, *arguments):
        return getattr(instance, f"{verb}FMU{'state' if version == 2 else 'State'}")(*arguments)

    def go_on():
        for k in range(110, 170):
            put(link, "load_mw", 125 + 10 * math.sin(k / 20))
            link.instance.doStep(k * 0.01, 0.01)
        return get(link, "battery_setpoint_mw"), get(link, "steps"), get(link, "battery.ramp_cost")

    closed_loop(through(link), 1.1)
    state = call(link.instance, "get")
    first = go_on()
    put(link, "battery.ramp_cost", 9)
    call(link.instance, "set", state)
    assert go_on() == first and first[0] != 0
    with FmuLink(SITE, version) as other, pytest.raises(FMICallException):
        call(other.instance, "set", state)
    call(link.instance, "free", state)
    assert not ctypes.cast(state, ctypes.c_void_p).value


def test_a_restart_forgets_everything(link):
    first = closed_loop(through(link), 1)
    put(link, "battery.discharge_mw", 1)
    link.restart()
    np.testing.assert_array_equal(closed_loop(through(link), 1), first)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda link: put(link, "controller.step_s", 0.5), "controller.step_s: cannot be set"),
        (lambda link: put(link, "meters.fitted", 1), "meters.fitted: cannot be set"),
        (lambda link: put(link, "steps", 1), "steps: cannot be set"),
        (lambda link: (put(link, "grid_limits.min_mw", 200), link.scan(BUSY)), "limits.min_mw"),
        (lambda link: link.instance.doStep(5, 0.01), "where the last one ended"),
        (lambda link: link.instance.doStep(math.nan, 0.01), "where the last one ended"),
        (lambda link: link.instance.doStep(0, math.nan), "not finite"),
        (lambda link: link.instance.getBoolean([1]), "value reference 1:"),
        (lambda link: link.instance.getBoolean([9999]), "value reference 9999:"),
        (lambda link: link.instance.getString([1]), "not supported"),
        (lambda link: link.instance.exitInitializationMode(), "not allowed"),
    ],
)
def test_misuse_is_an_error_that_says_why(link, capfd, misuse, message):
    with pytest.raises(FMICallException):
        misuse(link)
    ctypes.CDLL(None).fflush(None)
    assert message in capfd.readouterr().out


def test_parameters_have_the_sites_values_and_units(link):
    for name, value, unit in [
        ("supercap.max_mwh", 0.27, "MWh"),
        ("grid_limits.ramp_up_mw_per_s", 1, "MW/s"),
        ("modes[0].frequency_hz", 0.5, "Hz"),
        ("battery.degradation_cost", 20, "USD/MWh"),
        ("controller.mode", 1, None),
        ("grid_mw", 125, "MW"),
        ("battery.slew_mw_per_s", 0, "MW/s"),
        ("supercap.target_mwh", 0, "MWh"),
        ("meters.grid.window_s", 0, "s"),
        ("meters.fitted", 0, None),
        ("supervisor.max_jump_mw", 0, "MW"),
    ]:
        variable = link.variables[name]
        assert (get(link, name), float(variable.start), variable.unit) == (value, value, unit)
