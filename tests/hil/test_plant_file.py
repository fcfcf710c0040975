"""The plant file, and the errors that each profile allows."""

import pytest

from gmpc import InputError
from gmpc.hil.sim.equipment import Equipment, profile_errors
from gmpc.hil.sim.plant_file import plant_to_toml, read_plant
from gmpc.model.site import default_site
from gmpc.model.site.profiles import PROFILES
from gmpc.model.site.toml_writer import site_to_toml

SITE = PROFILES["typical"].applied_to(default_site())


@pytest.fixture
def read(tmp_path):
    def read(text, site=SITE, encoding="utf-8"):
        (tmp_path / "plant.toml").write_bytes(text.encode(encoding))
        return read_plant(tmp_path / "plant.toml", site)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_key_that_is_left_out_is_the_sites(read, encoding):
    text = "[battery]\r\ninitial_mwh = 39\r\n[meters.load]\r\ngain = -1\r\n"
    plant = read(text, encoding=encoding)
    assert (plant.battery.initial_mwh, plant.battery.command_s) == (39, 0.1)
    assert (plant.meters.load.gain, plant.meters.load.window_s) == (-1, 0.03)
    changes = {"battery": {"initial_mwh": 39}, "meters": {"load": {"gain": -1}}}
    assert plant.differences(SITE) == changes


def test_a_whole_site_file_is_a_plant_file(read):
    assert read(site_to_toml(SITE)).differences(SITE) == read("format = 1").differences(SITE) == {}
    slow = PROFILES["slow"].applied_to(SITE).replace(controller={"horizon": 7})
    assert read(site_to_toml(slow), default_site()) == Equipment.of(slow)


@pytest.mark.parametrize("name", PROFILES)
def test_a_profiles_errors_have_its_sizes_and_are_read_back(read, name):
    profile = PROFILES[name]
    site = profile.applied_to(default_site())
    plant = Equipment.of(site, **profile_errors(site, profile, delay_factor=1.2, seed=3))
    assert read(plant_to_toml(plant, site), site) == plant

    error, jump_mwh = {"fast": (0.005, 0.8), "typical": (0.01, 2), "slow": (0.02, 6)}[name]
    parts = [*plant.stores.values(), *dict(plant.meters).values()]
    assert [abs(part.gain - 1) for part in parts] == pytest.approx([error] * 5)
    assert abs(plant.battery.energy_jump_mwh) == pytest.approx(jump_mwh)
    assert plant.supercap.delay_s == pytest.approx(1.2 * site.supercap.delay_s)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing", "is empty"),
        ("format = 2", "format: version 2 is newer"),
        ("[batery]", "batery: unknown key (did you mean battery?)"),
        ("battery.gian = 1", "battery.gian: unknown key (did you mean gain?)"),
        ("battery.gain = nan", "battery.gain:"),
        ('battery.gain = "1"', "battery.gain:"),
        ("battery.delay_s = 1.5", "battery.delay_s: must be less than or equal to 1"),
        ("battery.min_mwh = 50", "battery.min_mwh: 50 must be below max_mwh"),
        ("battery = 3", "battery:"),
        ("meters.load = 3", "meters.load:"),
        ("[meters.battery]", "meters.battery: unknown key"),
        ("supercap.gain = 0", "supercap: the site has no [supercap]"),
        ("[battery", "is not valid TOML"),
    ],
)
def test_a_wrong_file_is_named_with_its_key(read, text, message):
    with pytest.raises(InputError) as raised:
        read(text, SITE.replace(supercap=None))
    assert f"plant.toml: {message}" in str(raised.value)
