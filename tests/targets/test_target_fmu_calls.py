"""What FMI 2.0 and 3.0 ask of the FMU's log, its stop time and its start values."""

import ctypes
import math

import fmpy
import pytest
from fmpy import fmi2, fmi3
from fmpy.fmi1 import FMICallException
from fmu_rig import get, packed_export, put

pytestmark = pytest.mark.slow

WARNING, DISCARD, ERROR = (1, "logStatusWarning"), (2, "logStatusDiscard"), (3, "logStatusError")


class Importer:
    """One instance, and the status and category of each message that it has logged."""

    def __init__(self, folder, version):
        self.folder, self.version, self.instance = folder, version, None
        self.description = fmpy.read_model_description(folder)
        self.variables = {each.name: each for each in self.description.modelVariables}
        self.logged, self.text = [], ""

    def log(self, *arguments):
        status, category, message = arguments[-3:]
        self.logged.append((status, category.decode()))
        self.text += message.decode()

    def instantiate(self, logging, **options):
        self.instance = fmpy.instantiate_fmu(
            self.folder, self.description, debug_logging=logging, logger=self.log, **options
        )

    def start(self, start_s=0, stop_s=None):
        if self.version == 2:
            self.instance.setupExperiment(startTime=start_s, stopTime=stop_s)
            self.instance.enterInitializationMode()
        else:
            self.instance.enterInitializationMode(startTime=start_s, stopTime=stop_s)
        self.instance.exitInitializationMode()

    def call(self, name, *arguments):
        return getattr(self.instance, f"fmi{self.version}{name}")(
            self.instance.component, *arguments
        )

    def set_logging(self, on, *categories):
        names = (ctypes.c_char_p * len(categories))(*map(str.encode, categories))
        self.call("SetDebugLogging", on, len(categories), names if categories else None)

    def provoke(self):
        """What a warning and then an error add to the log."""
        self.start()
        self.instance.doStep(0, 0.1)
        with pytest.raises(FMICallException):
            self.instance.doStep(5, 0.01)
        return self.logged


@pytest.fixture(scope="module", params=[2, 3])
def unpacked(request, tmp_path_factory):
    archive = packed_export() / f"build/target/gmpc_fmi{request.param}.fmu"
    return fmpy.extract(archive, tmp_path_factory.mktemp("fmu")), request.param


@pytest.fixture
def importer(unpacked):
    opened = Importer(*unpacked)
    yield opened
    if opened.instance:
        opened.instance.freeInstance()


@pytest.mark.parametrize(
    ("at_first", "calls", "expected"),
    [
        (False, [], []),
        (True, [], [WARNING, ERROR]),
        (False, [(True,)], [WARNING, ERROR]),
        (True, [(False,)], []),
        (False, [(True, "logStatusError")], [ERROR]),
        (True, [(False, "logStatusError")], [WARNING]),
        (False, [(True, "logStatusError"), (True, "logStatusWarning")], [WARNING, ERROR]),
        (True, [(False, "logStatusWarning", "logStatusError")], []),
        (False, [(True, "logAll")], [WARNING, ERROR]),
    ],
)
def test_it_logs_only_the_categories_that_are_on(importer, at_first, calls, expected):
    importer.instantiate(at_first)
    for call in calls:
        importer.set_logging(*call)
    assert importer.provoke() == expected


def test_it_takes_each_category_that_it_lists_and_no_other(importer):
    importer.instantiate(False)
    listed = [category.name for category in importer.description.logCategories]
    assert {name for _, name in (WARNING, DISCARD, ERROR)} < set(listed)
    importer.set_logging(True, *listed)
    with pytest.raises(FMICallException):
        importer.set_logging(False, "logStatusWarning", "%n")
    assert importer.provoke() == [ERROR, WARNING, ERROR]


def test_a_reset_restores_the_logging_and_a_saved_state_does_not(importer):
    importer.instantiate(True)
    state, name = ctypes.c_void_p(), "FMUstate" if importer.version == 2 else "FMUState"
    importer.call(f"Get{name}", ctypes.byref(state))
    importer.set_logging(False)
    importer.call(f"Set{name}", state)
    importer.call(f"Free{name}", ctypes.byref(state))
    assert importer.provoke() == []
    importer.instance.reset()
    assert importer.provoke() == [WARNING, ERROR]


@pytest.mark.parametrize("logging", [False, True])
def test_a_failed_instantiation_says_why_only_with_logging_on(importer, logging):
    importer.instantiate(False)
    working, token = importer.instance, importer.description.guid.encode()
    if importer.version == 2:
        rest = (None, ctypes.byref(working.callbacks), False, logging)
        made = [
            working.fmi2Instantiate(b"a", fmi2.fmi2CoSimulation, b"{other}", *rest),
            working.fmi2Instantiate(b"a", fmi2.fmi2ModelExchange, token, *rest),
            working.fmi2Instantiate(None, fmi2.fmi2CoSimulation, token, *rest),
        ]
    else:
        logger = fmi3.fmi3LogMessageCallback(importer.log)

        def make(kind, token, *middle):
            function = ctypes.CDLL(working.dll._name)[f"fmi3Instantiate{kind}"]
            function.restype = ctypes.c_void_p
            return function(b"a", token, None, False, logging, *middle, None, logger, *[None] * 3)

        made = [
            make("CoSimulation", b"{other}", False, False, None, None),
            make("CoSimulation", token, True, False, None, None),
            make("ModelExchange", token),
            make("ScheduledExecution", token),
        ]
    assert not any(made) and importer.logged == [ERROR] * len(made) * logging


@pytest.mark.parametrize("unpacked", [2], indirect=True)
@pytest.mark.parametrize("logging", [False, True])
def test_a_status_that_it_does_not_have_is_discarded(importer, logging):
    importer.instantiate(logging)
    importer.start()
    with pytest.raises(FMICallException) as failure:
        importer.instance.getIntegerStatus(fmi2.fmi2DoStepStatus)
    assert failure.value.status == fmi2.fmi2Discard and importer.logged == [DISCARD] * logging


def test_a_null_pointer_is_an_error(importer):
    importer.instantiate(True)
    importer.start()
    first = (ctypes.c_uint * 1)(1)
    calls = {
        2: [("GetReal", first, 1, None), ("SetBoolean", None, 1, None)],
        3: [("GetFloat64", first, 1, None, 1), ("DoStep", 0, 0.01, True, None, None, None, None)],
    }[importer.version]
    for call in calls:
        with pytest.raises(FMICallException):
            importer.call(*call)
    assert importer.text.count("null") == 2


@pytest.mark.parametrize(("start_s", "size_s"), [(0, 0.01), (0, 0.1), (-3, 0.001), (86400, 0.01)])
def test_it_steps_to_the_stop_time_and_no_further(importer, start_s, size_s):
    """The importer adds up its steps, so its time is off by the rounding."""
    importer.instantiate(True)
    importer.start(start_s, start_s + 1)
    time_s = start_s
    for _ in range(round(1 / size_s)):
        importer.instance.doStep(time_s, size_s)
        time_s += size_s
    with pytest.raises(FMICallException) as failure:
        importer.instance.doStep(time_s, size_s)
    assert failure.value.status == ERROR[0] and "after the stop time" in importer.text
    assert (get(importer, "time"), get(importer, "steps")) == (time_s, 4)


def test_a_step_across_the_stop_time_is_not_begun_and_a_reset_forgets_that_time(importer):
    importer.instantiate(False)
    importer.start(stop_s=0.6)
    with pytest.raises(FMICallException):
        importer.instance.doStep(0, 1)
    assert (get(importer, "time"), get(importer, "steps")) == (0, 0)
    importer.instance.reset()
    importer.start()
    importer.instance.doStep(0, 1)
    assert get(importer, "steps") == 4


@pytest.mark.parametrize("stop_s", [1, math.nan])
def test_a_stop_time_that_is_not_after_the_start_is_refused(importer, stop_s):
    importer.instantiate(True)
    with pytest.raises(FMICallException):
        importer.start(2, stop_s)
    assert "the stop time" in importer.text


def test_an_output_keeps_the_start_value_that_it_was_given_until_the_first_step(importer):
    importer.instantiate(False)
    put(importer, "battery_setpoint_mw", 3)
    importer.start()
    assert get(importer, "battery_setpoint_mw") == 3
    importer.instance.doStep(0, 0.01)
    assert abs(get(importer, "battery_setpoint_mw")) < 0.01
