"""The two formats of a recording."""

import json
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

from gmpc import Measurement
from gmpc.hil.harness.recording import NOW, read_recording
from gmpc.hil.harness.replay import commands, replay
from gmpc.hil.links.in_process import InProcessLink
from gmpc.model.errors import InputError
from gmpc.model.site import default_site
from gmpc.model.site.toml_writer import site_to_toml

RELEASE = Path(__file__).parents[1] / "release/738af3b"


def stored(mode):
    return RELEASE / f"{mode}_recording/recording.npz"


def test_the_format_has_each_reading():
    assert set(NOW.names) == {field.name for field in fields(Measurement)}


@pytest.mark.parametrize("mode", ["paper", "field"])
def test_format_1_opens_whole_and_is_written_as_format_2(mode, tmp_path):
    read_recording(stored(mode)).write(tmp_path / "new.npz")
    with np.load(stored(mode)) as old, np.load(tmp_path / "new.npz") as new:
        formats = [json.loads(each["header"].tobytes())["format"] for each in (old, new)]
        before, after = old["periods"], read_recording(tmp_path / "new.npz").periods
        np.testing.assert_array_equal(new["forecast_mw"], old["forecast_mw"])
    assert formats == [1, 2] and np.isnan(after["now"]["grid_mw"]).all()
    for name in before["now"].dtype.names:
        np.testing.assert_array_equal(after["now"][name], before["now"][name])
    for name in set(before.dtype.names) - {"now"}:
        np.testing.assert_array_equal(after[name], before[name])


@pytest.mark.parametrize("number", [0, 1])
def test_a_format_number_that_is_not_the_files_own_is_damage(number, tmp_path):
    recording = read_recording(stored("paper"))
    header = recording.header.model_copy(update={"format": number})
    replace(recording, header=header).write(tmp_path / "wrong.npz")
    with pytest.raises(InputError, match="is damaged"):
        read_recording(tmp_path / "wrong.npz")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mode", "stored_format", "error_mw", "explained"),
    [("field", 1, 1, True), ("field", 1, 0, False), ("field", 2, 1, False), ("paper", 1, 1, False)],
)
def test_only_an_old_field_recording_that_differs_is_explained(
    mode, stored_format, error_mw, explained
):
    recording = read_recording(stored(mode))
    assert recording.stored_format == 1
    site, recording = recording.header.site, replace(recording, stored_format=stored_format)
    present_mw = commands(recording, InProcessLink(site, "tailored"))
    recording.periods["command_mw"] = present_mw + error_mw
    comparison = replay(recording, InProcessLink(site, "tailored"), "tailored")
    assert bool(comparison.differing) == bool(error_mw)
    assert ("from an earlier gmpc" in str(comparison)) == explained


@pytest.mark.slow
def test_a_grid_meters_readings_are_recorded_and_replayed(gmpc):
    Path("site.toml").write_text(site_to_toml(default_site().replace(meters={"grid": {}})))
    gmpc("hil site.toml --target in-process --duration-s 1 --out out")
    recording = read_recording("out/recording.npz")
    now = recording.periods["now"]
    assert np.isnan(now["load_mw"]).all() and (now["grid_mw"] > 50).all()
    assert recording.request(7).now.grid_mw == now["grid_mw"][7]
    assert gmpc("hil --replay out/recording.npz --tolerance-mw 0")[0] == 0
