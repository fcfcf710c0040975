import numpy as np
import pytest

from gmpc import InputError
from gmpc.model.site import default_site
from gmpc.study.identify.excitation import excitation

SITE = default_site()


def test_one_store_moves_at_a_time_and_each_ends_at_rest():
    battery_mw, supercap_mw = excitation(SITE).set_points_mw.values()
    assert not (battery_mw * supercap_mw).any()
    for set_point_mw, rating_mw in ((battery_mw, 40), (supercap_mw, 20)):
        assert np.abs(set_point_mw).max() == pytest.approx(0.15 * rating_mw)
        assert set_point_mw[0] == set_point_mw[-1] == 0
        assert set_point_mw.mean() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("frequency_hz", [0.25, 0.5, 1.0])
def test_the_signal_avoids_the_sites_mode(frequency_hz):
    def amplitude_mw(modes):
        test = excitation(SITE.replace(modes=modes))
        wave = np.exp(2j * np.pi * frequency_hz * test.time_s)
        return abs(np.mean(sum(test.set_points_mw.values()) * wave))

    assert amplitude_mw([{"frequency_hz": frequency_hz}]) < amplitude_mw([]) / 3


def test_a_small_store_stays_in_its_energy_window():
    site = SITE.replace(supercap={"min_mwh": 0.149, "max_mwh": 0.151})
    test = excitation(site, 1.0)
    energy_mwh = 0.15 - np.cumsum(test.set_points_mw["supercap"]) * 0.01 / 3600
    assert 0.149 < energy_mwh.min() < energy_mwh.max() < 0.151
    assert "supercap's amplitude is cut" in test.warnings[0]
    with pytest.raises(InputError, match="leaves no room"):
        excitation(SITE.replace(supercap={"initial_mwh": 0.27}))
