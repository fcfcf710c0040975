"""How a plant file carries over to the designs of `gmpc size`."""

import pytest

from gmpc.hil.sim.equipment import Equipment
from gmpc.model.site import default_site
from gmpc.model.site.profiles import PROFILES
from gmpc.study.loads.synthetic import Workload, synthetic_load
from gmpc.study.sizing.design import Design
from gmpc.study.sizing.scalable_plant import ScalablePlant
from gmpc.study.sizing.trial import Case

SITE = PROFILES["slow"].applied_to(default_site())
DESIGN = Design(battery_mw=10, battery_mwh=3.6, supercap_mw=7, supercap_mwh=0.07, tuning="firm")
"""The battery has a quarter of the site's power, and a tenth of its energy."""


def test_powers_and_energies_grow_with_the_design_and_the_rest_stays():
    kept = {"gain": 0.98, "delay_s": 0.2}
    sizes = {"charge_mw": 20, "slew_mw_per_s": 8, "initial_mwh": 7, "energy_jump_mwh": -6}
    meters = {"load": {"resolution_mw": 1}}
    plant = ScalablePlant(SITE, Equipment.of(SITE, battery=kept | sizes, meters=meters))
    site = DESIGN.site(SITE)
    assert (site.battery.slew_mw_per_s, site.battery.deadband_mw) == pytest.approx((10, 0.1))
    scaled = {"charge_mw": 5, "slew_mw_per_s": 2, "initial_mwh": 0.7, "energy_jump_mwh": -0.6}
    assert plant.for_design(site).differences(site) == {"battery": kept | scaled, "meters": meters}


def test_a_design_with_no_supercapacitor_has_none_in_its_plant():
    site = DESIGN.scaled(supercap_mw=0).site(SITE)
    assert ScalablePlant(SITE, Equipment.of(SITE)).for_design(site) == Equipment.of(site)


def test_the_journals_key_changes_with_the_plant_and_with_what_it_is_scaled_from():
    load, smaller = synthetic_load(Workload()), SITE.replace(battery={"max_mwh": 30})
    plants = [
        (SITE, None),
        (SITE, Equipment.of(SITE)),
        (SITE, Equipment.of(SITE, battery={"gain": 0.9})),
        (smaller, Equipment.of(SITE)),
    ]
    digests = [Case.of(site, load, 1, 0, (), plant).digest() for site, plant in plants * 2]
    assert len(set(digests)) == len(plants)
