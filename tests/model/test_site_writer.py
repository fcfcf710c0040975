import tomllib
from pathlib import Path

import pytest
from sites import paper_site

from gmpc import Site
from gmpc.model.site import default_site
from gmpc.model.site.profiles import PROFILES
from gmpc.model.site.toml_writer import site_to_toml

SITE = default_site()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"supercap": None, "modes": []},
        {"modes": [{"frequency_hz": 1 / 3}, {"frequency_hz": 1.1, "cost": 1e-7}]},
        {"meters": {"grid": {}}},
        {"meters": {"load": {"delay_s": 0.1}, "stores": {"update_s": 0.2}}},
        {"battery": {"target_mwh": 30}, "supervisor": {"min_load_mw": -5, "max_jump_mw": 1 / 3}},
    ],
)
def test_a_written_site_reads_back_equal(changes):
    site = SITE.replace(**changes)
    assert Site.from_dict(tomllib.loads(site_to_toml(site))) == site


@pytest.mark.parametrize("profile", [None, *PROFILES])
def test_every_key_is_written_and_explained_inherited_ones_too(profile):
    site = PROFILES[profile].applied_to(SITE) if profile else SITE
    text = site_to_toml(site)
    assert tomllib.loads(text) == site.to_dict()
    assert Site.from_dict(tomllib.loads(text)) == site
    settings = [line for line in text.splitlines() if line[:1].isalpha()]
    assert [line for line in settings if "  # " not in line] == []


@pytest.mark.parametrize(
    ("case", "changes"),
    [
        (1, {}),
        (2, {"grid_limits": {"envelope_cost": 0, "ramp_cost": 0}}),
        (3, {"modes": [{"frequency_hz": 0.5, "cost": 0}]}),
        (4, {"terminal": {"kind": "hard", "target": "current"}}),
    ],
)
def test_the_examples_are_the_papers_cases(case, changes):
    path = Path(__file__).parents[2] / "examples" / f"case{case}.toml"
    assert Site.from_toml(path) == paper_site(**changes)
