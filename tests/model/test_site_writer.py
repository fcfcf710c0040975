import tomllib
from pathlib import Path

import pytest
from sites import paper_site

from gmpc import Site
from gmpc.model.site import default_site
from gmpc.model.site.toml_writer import site_to_toml

SITE = default_site()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"supercap": None, "modes": []},
        {"modes": [{"frequency_hz": 1 / 3}, {"frequency_hz": 1.1, "cost": 1e-7}]},
    ],
)
def test_a_written_site_reads_back_equal(changes):
    site = SITE.replace(**changes)
    assert Site.from_dict(tomllib.loads(site_to_toml(site))) == site


def test_every_key_is_written_and_explained_inherited_ones_too():
    text = site_to_toml(SITE)
    assert tomllib.loads(text) == SITE.to_dict()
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
