"""A wrong site names its key, in Python and in C."""

import math
import re
from functools import reduce
from operator import attrgetter, getitem

import numpy as np
import pytest
from sites import paper_site

from gmpc import Site, SiteError
from gmpc.bindings.compiled import CompiledController, field_names, site_struct
from gmpc.bindings.library import ffi, load_controller
from gmpc.model.site.toml_writer import site_to_toml

SITE = paper_site(
    battery={"target_mwh": 25.0},
    supercap={"target_mwh": 0.2},
    meters={"load": {}, "grid": {}},
    supervisor={"max_load_mw": 200.0},
)
METERS = ("meters.load", "meters.grid", "meters.stores")
TABLES = [*(name for name in field_names("gmpc_site") if name not in ("meters", "rules")), *METERS]
WRONG = [
    ("grid_limits", "min_mw", 131.0),
    ("grid_limits", "ramp_up_mw_per_s", -1.0),
    ("grid_limits", "envelope_cost", -1.0),
    ("controller", "step_s", 0.0),
    ("controller", "max_iterations", 0),
    ("modes", "frequency_hz", 2.0),
    ("modes", "frequency_hz", 3.0),
    ("supervisor", "min_load_mw", 200.0),
    ("supervisor", "max_jump_mw", -1.0),
    *((meter, "update_s", 2.01) for meter in METERS),
    *((meter, "delay_s", -0.01) for meter in METERS),
    *(
        (store, key, value)
        for store in ("battery", "supercap")
        for key, value in [
            ("min_mwh", 50.0),
            ("initial_mwh", 50.0),
            ("target_mwh", 50.0),
            ("target_mwh", 0.01),
            ("command_s", 1.01),
            ("slew_mw_per_s", -1.0),
            ("deadband_mw", -1.0),
            ("charge_mw", 0.0),
            ("charge_efficiency", 1.01),
            ("discharge_efficiency", 1.01),
        ]
    ),
]


def table_of(tree, name):
    return tree[name][0] if name == "modes" else reduce(getitem, name.split("."), tree)


def c_table_of(struct, name):
    return struct.modes[0] if name == "modes" else attrgetter(name)(struct)


def assert_named(table, key, value):
    tree, struct = SITE.to_dict(), site_struct(SITE)
    table_of(tree, table)[key] = value
    place = "modes[0]" if table == "modes" else table
    with pytest.raises(SiteError, match="^" + re.escape(f"{place}.{key}: ")):
        Site.from_dict(tree)

    setattr(c_table_of(struct, table), key, value)
    named = load_controller(SITE.structure, "tailored").gmpc_check_site(struct)
    assert named != ffi.NULL and ffi.string(named).decode() == f"{table}.{key}"


@pytest.mark.parametrize(("table", "key", "value"), WRONG)
def test_a_wrong_value_is_named(table, key, value):
    assert_named(table, key, value)


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, 1e300])
@pytest.mark.parametrize("table", TABLES)
def test_every_number_that_is_not_finite_or_is_huge_is_named(table, value):
    keys = [key for key, old in table_of(SITE.to_dict(), table).items() if isinstance(old, float)]
    assert keys
    for key in keys:
        assert_named(table, key, value)


def test_python_and_c_accept_the_same_sites():
    """Two keys at a time, at the ends of the ranges and just past them."""
    library, random = load_controller(SITE.structure, "tailored"), np.random.default_rng(0)
    ends = [0.0, 1e-4, 0.1, 1.0, 2.0, 10.0, 36.0, 200.0, 1e5, -1e5, 1e6, 1e9, 1e12]
    values = [
        *ends,
        *np.nextafter(ends, math.inf).tolist(),
        *np.nextafter(ends, -math.inf).tolist(),
    ]
    keys = [
        (table, key)
        for table in TABLES
        for key, old in table_of(SITE.to_dict(), table).items()
        if isinstance(old, float)
    ]
    verdicts = []
    for _ in range(2000):
        tree, struct = SITE.to_dict(), site_struct(SITE)
        changes = [(*keys[random.integers(len(keys))], float(random.choice(values))) for _ in "ab"]
        for table, key, value in changes:
            # In C, 0 stands for a target that is left out.
            table_of(tree, table)[key] = None if (key, value) == ("target_mwh", 0) else value
            setattr(c_table_of(struct, table), key, value)
        try:
            accepted = bool(Site.from_dict(tree))
        except SiteError:
            accepted = False
        assert (library.gmpc_check_site(struct) == ffi.NULL) == accepted, changes
        verdicts.append(accepted)
    assert 200 < sum(verdicts) < 1800


@pytest.mark.parametrize("fitted", [-1, 3])
def test_c_refuses_an_unknown_set_of_meters(fitted):
    struct = site_struct(SITE)
    struct.meters.fitted = fitted
    named = load_controller(SITE.structure, "tailored").gmpc_check_site(struct)
    assert ffi.string(named) == b"meters.fitted"


def test_c_refuses_an_unknown_choice_and_passes_a_good_site(solver):
    controller, struct = CompiledController(SITE, solver), site_struct(SITE)
    library = controller.library
    assert library.gmpc_check_site(struct) == ffi.NULL
    struct.terminal.kind = 3
    assert ffi.string(library.gmpc_check_site(struct)) == b"terminal.kind"
    assert library.gmpc_retune(controller.handle, struct) == library.GMPC_ERROR_SITE
    assert library.gmpc_init(controller.handle, struct) == library.GMPC_ERROR_SITE


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"battery": {"chrage_mw": 1}}, "battery.chrage_mw: unknown key (did you mean charge_mw?)"),
        ({"batery": {}}, "batery: unknown key (did you mean battery?)"),
        ({"modes": [{"frequency": 1}]}, "modes[0].frequency: unknown key (did you mean frequency_"),
        ({"modes": [{"frequency_hz": 1}] * 9}, "modes: at most 8"),
        ({"controller": {"horizon": 1}}, "controller.horizon: "),
        ({"controller": {"horizon": 2001}}, "controller.horizon: "),
        ({"battery": {"charge_mw": "40"}}, "battery.charge_mw: "),
        ({"terminal": {"kind": "firm"}}, "terminal.kind: "),
        ({"meters": {"load": None, "grid": None}}, "meters.load: a site needs [meters.load], "),
        ({"meters": {"gird": {}}}, "meters.gird: unknown key (did you mean grid?)"),
        (
            {"meters": {"grid": {"delay": 1}}},
            "meters.grid.delay: unknown key (did you mean delay_s",
        ),
        ({"battery": {"target_mwh": 0}}, "battery.target_mwh: "),
    ],
)
def test_a_wrong_key_size_or_type_is_named(changes, message):
    with pytest.raises(SiteError, match="^" + re.escape(message)):
        SITE.replace(**changes)


@pytest.mark.parametrize("command", ["run --out out", "generate --out out", "validate"])
def test_a_command_names_the_file_and_the_key(gmpc, tmp_path, command):
    text = re.sub(r"(?m)^max_mw = \S+", "max_mw = nan", site_to_toml(SITE))
    (tmp_path / "site.toml").write_text(text)
    code, out, err = gmpc(f"{command} site.toml")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert "site.toml: grid_limits.max_mw: " in err
