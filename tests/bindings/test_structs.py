"""Python's site and measurement reach the members of the same name in C."""

import math
from operator import attrgetter
from pathlib import Path

import pytest

from gmpc import Measurement, Site
from gmpc.bindings.arguments import checked_measurement
from gmpc.bindings.compiled import field_names, measurement_struct, site_struct
from gmpc.model.site import default_site

RELEASE = Path(__file__).parents[1] / "release" / "738af3b"
METERS = ("load", "grid", "stores")
EQUIPMENT_KEYS = ("command_s", "slew_mw_per_s", "deadband_mw", "target_mwh")
PLACES = [
    *(f"{store}.{key}" for store in ("battery", "supercap") for key in EQUIPMENT_KEYS),
    *(f"meters.{meter}.{key}" for meter in METERS for key in field_names("gmpc_meter")),
    *(f"supervisor.{key}" for key in field_names("gmpc_thresholds")),
]


def test_each_key_of_the_equipment_reaches_its_own_member():
    values = {place: 0.1 + index / 1000 for index, place in enumerate(PLACES)}
    values["battery.target_mwh"] = 30.0
    tree = default_site().to_dict()
    for place, value in values.items():
        *path, key = place.split(".")
        table = tree
        for name in path:
            table = table.setdefault(name, {})
        table[key] = value
    struct = site_struct(Site.from_dict(tree))
    assert {place: attrgetter(place)(struct) for place in PLACES} == values


@pytest.mark.parametrize(
    ("meters", "fitted"),
    [(None, 0), ({"load": {}}, 0), ({"grid": {}}, 1), ({"load": {}, "grid": {}}, 2)],
)
def test_c_is_told_which_meters_the_site_has(meters, fitted):
    assert site_struct(default_site().replace(meters=meters)).meters.fitted == fitted


@pytest.mark.parametrize("name", ["field", "paper", "smallest"])
def test_a_released_site_file_has_ideal_equipment_and_a_load_meter(name):
    site = Site.from_toml(RELEASE / f"{name}.toml")
    assert site.meters is None and site.battery.target_mwh is None and not site.structure.slew
    struct = site_struct(site)
    assert [place for place in (*PLACES, "meters.fitted") if attrgetter(place)(struct)] == []


@pytest.mark.parametrize(
    ("given", "load_mw", "grid_mw"),
    [
        ({"load_mw": 140}, 140, math.nan),
        ({"grid_mw": 125}, math.nan, 125),
        ({"load_mw": None, "grid_mw": None}, math.nan, math.nan),
    ],
)
def test_a_reading_that_is_left_out_or_none_is_nan(given, load_mw, grid_mw):
    now = measurement_struct(checked_measurement(Measurement(battery_mw=0, battery_mwh=9, **given)))
    assert [now.load_mw, now.grid_mw] == pytest.approx([load_mw, grid_mw], nan_ok=True)
